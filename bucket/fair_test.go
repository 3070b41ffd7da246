package bucket_test

import (
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/ncruces/go-sqlite3"
	"golang.org/x/sync/errgroup"

	"github.com/cubby/cubby/bucket"
	"github.com/cubby/cubby/internal/storage/directory"
	"github.com/cubby/cubby/tenant"
)

func TestFilteredListingsGiveTheSameWithTheirIndexAsWithout(t *testing.T) {
	onEveryBackend(t, bucket.Options{Defaults: keepAnHour}, func(t *testing.T, f *fixture) {
		files := make([]bucket.File, 420)
		var putting errgroup.Group
		putting.SetLimit(32)
		for i := range files {
			putting.Go(func() error {
				result, err := f.tryPut(alice, "{}", bucket.FileOptions{
					Name: fmt.Sprint(i), NoDedupe: true, DeclaredType: []string{"application/json", "text/csv"}[i%2],
					Metadata: map[string]string{"Order": fmt.Sprint(i % 7), "all": "U\u0308"},
				})
				files[i] = result.File
				return err
			})
		}
		f.must(putting.Wait())
		// compare holds each filter to what the unfiltered listing says.
		compare := func() {
			t.Helper()
			for _, opts := range []bucket.ListOptions{
				{Metadata: map[string]string{"order": "3"}, Limit: 7}, {Metadata: map[string]string{"all": "Ü", "ORDER": "5"}, Type: "text/*", Ascending: true},
				{Metadata: map[string]string{"order": "3"}, Sort: bucket.SortName, Limit: 25}, {Type: "text/csv", Sort: bucket.SortSize},
			} {
				var want []string
				for file, err := range f.Files(t.Context(), alice, bucket.ListOptions{Sort: opts.Sort, Ascending: opts.Ascending}) {
					f.must(err)
					if order := opts.Metadata["order"] + opts.Metadata["ORDER"]; (order == "" || file.Metadata["Order"] == order) && (opts.Type == "" || file.Type == "text/csv") {
						want = append(want, file.Name)
					}
				}
				if got := f.names(alice, opts); got != strings.Join(want, " ") || len(want) < 20 {
					t.Fatalf("%+v gave %q, want %q", opts, got, want)
				}
			}
		}
		compare()
		eventually(t, "the scope has its index", func() bool { return f.HasTerms(t.Context(), alice) })
		other := f.another()
		other.must(errorOf(other.Update(t.Context(), alice, files[0].ID, bucket.Patch{Metadata: map[string]*string{"Order": new("3")}})))
		other.delete(files[3])
		other.delete(files[10])
		other.restore(files[10])
		other.putWith(alice, "new", bucket.FileOptions{Name: "new", Metadata: map[string]string{"Order": "3"}})
		compare()
	})
}

func TestLargeAndSmallAppendsThroughTwoProcessesKeepTheChecksum(t *testing.T) {
	onEveryBackend(t, bucket.Options{}, func(t *testing.T, f *fixture) {
		processes, size := []*fixture{f, f.another()}, int64(len("0\n"))
		log := f.putAt(alice, "log", "0")
		var appending errgroup.Group
		for i := range 16 {
			lines := jsonLines(fmt.Sprint("writer", i), []int{100, 200 << 10}[i/2%2])
			size += int64(len(lines))
			appending.Go(func() error {
				if i%3 == 0 {
					return errorOf(processes[i%2].AppendPath(t.Context(), alice, "log", strings.NewReader(lines), bucket.AppendOptions{}))
				}
				return errorOf(processes[i%2].tryAppend(log, lines, bucket.AppendOptions{}))
			})
		}
		f.must(appending.Wait())
		got, _, err := drain(f.Open(t.Context(), alice, log.ID))
		if f.must(err); got.Size != size {
			t.Fatalf("the log has %d bytes, want %d", got.Size, size)
		}
	})
}

// stalled sends the start of a line, and the rest once it is released.
type stalled struct{ sent, release chan struct{} }

func (s stalled) Read([]byte) (int, error) {
	s.sent <- struct{}{}
	<-s.release
	return 0, io.EOF
}

func TestATenantsLongLinesTakeTurnsAndHoldUpNoOtherTenants(t *testing.T) {
	t.Parallel()
	f, long := openDir(t, bucket.Options{}), `"`+strings.Repeat("x", 1<<20)+`"`
	slow := stalled{make(chan struct{}, 3), make(chan struct{})}
	send := func(ctx context.Context, scope tenant.Scope, rest io.Reader) error {
		return errorOf(f.AppendPath(ctx, scope, "log", io.MultiReader(strings.NewReader(long), rest), bucket.AppendOptions{}))
	}
	var sending errgroup.Group
	for range 2 {
		sending.Go(func() error { return send(t.Context(), alice, slow) })
		<-slow.sent
	}
	impatient, cancel := context.WithTimeout(t.Context(), 100*time.Millisecond)
	defer cancel()
	wantKind(t, send(impatient, bob, slow), context.DeadlineExceeded)
	f.must(send(t.Context(), carol, strings.NewReader("")))
	close(slow.release)
	f.must(sending.Wait())
	f.must(send(t.Context(), bob, strings.NewReader("")))
}

func TestAnErasureLeavesNothingInACatalogWithManyFreePages(t *testing.T) {
	t.Setenv("TMPDIR", filepath.Join(t.TempDir(), "missing"))
	t.Setenv("SQLITE_TMPDIR", os.Getenv("TMPDIR"))
	f := openDir(t, bucket.Options{}.WithFaults(directory.Faults{NoTimers: true}))
	var putting errgroup.Group
	putting.SetLimit(16)
	for i := range 200 {
		putting.Go(func() error {
			return errorOf(f.tryPut(alice, fmt.Sprint(i, strings.Repeat(" a secret ", 12_000)), bucket.FileOptions{Name: "a secret"}))
		})
	}
	f.must(putting.Wait())
	f.must(f.Checkpoint(t.Context()))
	if f.holding(".cubby", "a secret") == nil {
		t.Fatal("the catalog's free pages hold nothing to erase")
	}

	// While another program reads the catalog, its log cannot be emptied, and writes go on.
	reader, err := sqlite3.Open(f.path(".cubby/catalog.db"))
	f.must(err)
	f.must(reader.Exec(`BEGIN; SELECT COUNT(*) FROM files`))
	f.must(f.EraseUser(t.Context(), alice))
	f.put(carol, "other", "other")
	if f.RunBackground(t.Context()) == nil {
		t.Fatal("the wipe claims to be done")
	}
	f.must(reader.Close())
	f.must(f.RunBackground(t.Context()))
	if left := f.holding(".", "a secret"); left != nil {
		t.Fatalf("%q hold what was erased", left)
	}
}

func TestErasuresDoNotGrowTheCatalog(t *testing.T) {
	t.Parallel()
	f := openDir(t, bucket.Options{})
	erase := func() int64 {
		f.put(alice, "a", noise(1, 100<<10))
		f.must(f.EraseUser(t.Context(), alice))
		info, err := os.Stat(f.path(".cubby/catalog.db"))
		f.must(err)
		return info.Size()
	}
	for i := range 30 { // for more free pages than one slice takes
		f.put(bob, "b", noise(byte(i), 100<<10))
	}
	first := erase()
	for range 10 {
		erase()
	}
	if last := erase(); last > first+32<<10 {
		t.Fatalf("the catalog grew from %d to %d bytes", first, last)
	}
}

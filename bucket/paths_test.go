package bucket_test

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/cubby/cubby/bucket"
	"github.com/cubby/cubby/tenant"
)

func (f *fixture) putAt(scope tenant.Scope, path, content string) bucket.File {
	f.t.Helper()
	return f.putWith(scope, content, bucket.FileOptions{Path: path}).File
}

func (f *fixture) wantAt(scope tenant.Scope, path, want string) {
	f.t.Helper()
	content, err := f.OpenPath(f.t.Context(), scope, path)
	f.must(err)
	f.wantBytes(content, want)
}

// paths lists page by page, and marks each folder with brackets.
func (f *fixture) paths(scope tenant.Scope, opts bucket.PathOptions) string {
	f.t.Helper()
	var all []string
	for {
		page, err := f.ListPaths(f.t.Context(), scope, opts)
		f.must(err)
		for _, folder := range page.Folders {
			all = append(all, "["+folder+"]")
		}
		for _, file := range page.Files {
			all = append(all, file.Path)
		}
		if opts.After = page.Next; page.Next == "" {
			slices.Sort(all)
			return strings.Join(all, " ")
		}
	}
}

func (f *fixture) wantPaths(scope tenant.Scope, want string) {
	f.t.Helper()
	if got := f.paths(scope, bucket.PathOptions{}); got != want {
		f.t.Fatalf("the paths are %q, want %q", got, want)
	}
}

func (f *fixture) wantNoFindings() {
	f.t.Helper()
	_, err := f.Check(f.t.Context(), bucket.CheckOptions{Deep: true, Found: func(found bucket.Finding) { f.t.Errorf("fsck found %+v", found) }})
	f.must(err)
}

func TestAPathIsKeptByteForByteAndNeverMerged(t *testing.T) {
	onEveryBackend(t, bucket.Options{}, func(t *testing.T, f *fixture) {
		plain := f.put(alice, "plain", "same")
		paths := []string{"a", "a/b", "a//b", "../x", "/", "a/", "\x00", "Ü", "U\u0308", " %2F+", strings.Repeat("p", 1024)}
		ids := map[bucket.FileID]bool{plain.ID: true}
		for _, path := range paths {
			ids[f.putAt(alice, path, "same").ID] = true
		}
		if len(ids) != len(paths)+1 || f.put(alice, "again", "same").ID != plain.ID {
			t.Fatal("files with paths were merged")
		}
		_, err := f.DeletePath(t.Context(), alice, "a", nil)
		f.must(err)
		for _, path := range paths[1:] {
			f.wantAt(alice, path, "same")
		}
		wantKind(t, errorOf(f.StatPath(t.Context(), alice, "a")), bucket.ErrNotFound)
		wantKind(t, errorOf(f.StatPath(t.Context(), bob, "a/b")), bucket.ErrNotFound)
		for _, path := range []string{".by-id/x", "\xff", strings.Repeat("p", 1025)} {
			wantKind(t, errorOf(f.tryPut(alice, "x", bucket.FileOptions{Path: path})), bucket.ErrInvalid)
		}
		f.wantNoFindings()
	})
}

func TestWritingToAPathReplacesItsFileWithinTheQuota(t *testing.T) {
	onEveryBackend(t, bucket.Options{Defaults: tenant.Settings{MaxUserBytes: 10, MaxUserFiles: 1}}, func(t *testing.T, f *fixture) {
		first := f.putAt(alice, "dir/a.txt", "12345678")
		if same := f.putWith(alice, "12345678", bucket.FileOptions{Path: "dir/a.txt"}); same.File.ID != first.ID || !same.Deduplicated || first.Name != "a.txt" {
			t.Fatalf("the same again gave %+v", same)
		}
		second := f.putWith(alice, "123456789", bucket.FileOptions{Path: "dir/a.txt"})
		if second.Replaced.ID != first.ID || second.File.ID == first.ID {
			t.Fatalf("got %+v", second)
		}
		f.wantGone(first)
		wantKind(t, errorOf(f.tryPut(alice, "12345678901", bucket.FileOptions{Path: "dir/a.txt"})), bucket.ErrQuota)
		wantKind(t, errorOf(f.tryPut(alice, "1", bucket.FileOptions{Path: "dir/a.txt", LeaveReplaced: true})), bucket.ErrQuota)
		f.wantAt(alice, "dir/a.txt", "123456789")
		f.wantUsage(alice, bucket.Usage{Bytes: 9, Files: 1})
	})
}

func TestAnExpiredFileFreesItsPath(t *testing.T) {
	onEveryBackend(t, bucket.Options{NoBackground: true, Defaults: keepAnHour}, func(t *testing.T, f *fixture) {
		for _, path := range []string{"put", "log", "moved"} {
			f.putWith(alice, "old", bucket.FileOptions{Path: path, ExpiresIn: time.Millisecond})
		}
		eventually(t, "they expire", func() bool { return f.paths(alice, bucket.PathOptions{}) == "" })
		if result := f.putWith(alice, "new", bucket.FileOptions{Path: "put"}); result.Replaced != nil {
			t.Fatal("an expired file was replaced")
		}
		f.must(errorOf(f.AppendPath(t.Context(), alice, "log", strings.NewReader("1\n"), bucket.AppendOptions{})))
		f.must(errorOf(f.Update(t.Context(), alice, f.put(alice, "x", "x").ID, bucket.Patch{Path: new("moved")})))
		f.wantUsage(alice, bucket.Usage{Bytes: 6, Files: 3})
	})
}

func TestOneOfManyRacingFirstWritesWins(t *testing.T) {
	onEveryBackend(t, bucket.Options{}, func(t *testing.T, f *fixture) {
		processes, taken := []*fixture{f, f.another()}, errors.New("taken")
		var racing sync.WaitGroup
		var won, created atomic.Int64
		for i := range 32 {
			racing.Go(func() {
				_, err := processes[i%2].tryPut(alice, fmt.Sprint(i), bucket.FileOptions{Path: "once", If: func(current *bucket.File) error {
					if current != nil {
						return taken
					}
					return nil
				}})
				if err == nil {
					won.Add(1)
				} else if !errors.Is(err, taken) {
					t.Error(err)
				}
				result, err := processes[i%2].AppendPath(t.Context(), alice, "log", strings.NewReader(fmt.Sprintln(i)), bucket.AppendOptions{})
				if err != nil {
					t.Error(err)
				} else if result.Created {
					created.Add(1)
				}
			})
		}
		racing.Wait()
		_, log, err := drain(f.OpenPath(t.Context(), alice, "log"))
		f.must(err)
		records := strings.Fields(log)
		slices.Sort(records)
		if won.Load() != 1 || created.Load() != 1 || len(records) != 32 || len(slices.Compact(records)) != 32 {
			t.Fatalf("%d writes won, %d logs were made, and the log holds %q", won.Load(), created.Load(), log)
		}
		f.wantPaths(alice, "log once")
	})
}

func TestAKeyedAppendByPathIsNotRepeatedAfterTheLogIsRotated(t *testing.T) {
	onEveryBackend(t, bucket.Options{}, func(t *testing.T, f *fixture) {
		f.putWith(alice, "0", bucket.FileOptions{Path: "app", Attributes: map[string]string{"etag": "x"}})
		send := func() bucket.AppendResult {
			result, err := f.AppendPath(t.Context(), alice, "app", strings.NewReader("1\n"), bucket.AppendOptions{IdempotencyKey: "k"})
			f.must(err)
			return result
		}
		first := send()
		f.must(errorOf(f.Update(t.Context(), alice, first.File.ID, bucket.Patch{Path: new("app.1")})))
		if again := send(); !again.Replayed || again.File.ID != first.File.ID || first.File.Attributes != nil {
			t.Fatalf("got %+v, then %+v", first, again)
		}
		f.wantPaths(alice, "app.1")
		f.wantAt(alice, "app.1", "0\n1\n")
	})
}

func TestListingPathsAgreesWithSortingThem(t *testing.T) {
	onEveryBackend(t, bucket.Options{}, func(t *testing.T, f *fixture) {
		random := rand.New(rand.NewPCG(1, 2))
		text := func(most int) (s string) {
			for range random.IntN(most + 1) {
				s += []string{"a", "b", "/", "/", "é", "\x00"}[random.IntN(6)]
			}
			return s
		}
		var paths []string
		var putting sync.WaitGroup
		for range 80 {
			path := "a" + text(5)
			paths = append(paths, path)
			putting.Go(func() { f.putAt(alice, path, "") })
		}
		putting.Wait()
		for range 60 {
			opts := bucket.PathOptions{Prefix: "a" + text(1), Delimiter: []string{"", "/", "/", "b/"}[random.IntN(4)], After: text(3), Limit: 1 + random.IntN(9)}
			var want []string
			for _, path := range paths {
				rest, ok := strings.CutPrefix(path, opts.Prefix)
				if folder, _, found := strings.Cut(rest, opts.Delimiter); ok && found && opts.Delimiter != "" {
					if folder = opts.Prefix + folder + opts.Delimiter; folder > opts.After {
						want = append(want, "["+folder+"]")
					}
				} else if ok && path > opts.After {
					want = append(want, path)
				}
			}
			slices.Sort(want)
			if got, want := f.paths(alice, opts), strings.Join(slices.Compact(want), " "); got != want {
				t.Fatalf("%+v gave %q, want %q", opts, got, want)
			}
		}
	})
}

func TestMovingKeepsTheIDAndTakesNoOtherFilesPathUnasked(t *testing.T) {
	onEveryBackend(t, bucket.Options{}, func(t *testing.T, f *fixture) {
		a, b, plain := f.putAt(alice, "x/a.txt", "a"), f.putAt(alice, "x/b.txt", "b"), f.put(alice, "label", "c")
		wantKind(t, errorOf(f.Update(t.Context(), alice, a.ID, bucket.Patch{Path: &b.Path})), bucket.ErrPathExists)
		moved, err := f.Update(t.Context(), alice, a.ID, bucket.Patch{Path: &b.Path, Replace: true})
		if f.must(err); moved.ID != a.ID || moved.Name != "b.txt" {
			t.Fatalf("got %+v", moved)
		}
		f.wantGone(b)
		named, err := f.Update(t.Context(), alice, plain.ID, bucket.Patch{Path: new("x/y/c")})
		if f.must(err); named.Name != "label" || f.put(alice, "again", "c").ID == plain.ID {
			t.Fatalf("a file with a path lost its name, or was merged: %+v", named)
		}

		f.putAt(alice, "z/y/c", "in the way")
		wantKind(t, errorOf(f.MoveFolder(t.Context(), alice, "x/", "x/y/", false)), bucket.ErrInvalid)
		wantKind(t, errorOf(f.MoveFolder(t.Context(), alice, "x/", "z/", false)), bucket.ErrPathExists)
		f.wantPaths(alice, "x/y/c z/b.txt z/y/c")
		if n, err := f.MoveFolder(t.Context(), alice, "x/", "z/", true); n != 1 || err != nil {
			t.Fatal(n, err)
		}
		f.wantAt(alice, "z/y/c", "c")
		wantKind(t, errorOf(f.DeleteFolder(t.Context(), alice, "")), bucket.ErrInvalid)
		if n, err := f.DeleteFolder(t.Context(), alice, "z/"); n != 2 || err != nil {
			t.Fatal(n, err)
		}
		f.wantUsage(alice, bucket.Usage{Bytes: 1, Files: 1})
		f.wantNoFindings()
	})
}

func TestACopyOutlivesItsSource(t *testing.T) {
	onEveryBackend(t, bucket.Options{}, func(t *testing.T, f *fixture) {
		for _, c := range []struct {
			from, to string
			scope    tenant.Scope
		}{{"a.txt", "b.txt", bob}, {"a.txt", "a.txt", alice}, {"a.ndjson", "b.txt", alice}, {"a.txt", "b.ndjson", alice}, {"a.txt", "b.txt", carol}} {
			content := jsonLines(c.from+c.to+c.scope.User.String(), 300)
			source := f.putWith(alice, content, bucket.FileOptions{Path: c.from, Metadata: map[string]string{"k": "v"}}).File
			open, err := f.Open(t.Context(), alice, source.ID)
			f.must(err)
			result, err := f.Copy(t.Context(), open, c.scope, bucket.FileOptions{Path: c.to, Name: "new " + c.to})
			f.must(errors.Join(err, open.Close()))
			if c.from != c.to {
				if f.opts.Dir != "" && c.scope == bob && !sameFile(f.contentPath(source), f.contentPath(result.File)) {
					t.Error("the copy has bytes of its own")
				}
				f.delete(source)
			}
			if f.wantAt(c.scope, c.to, content); result.File.ID == source.ID || result.File.Metadata["k"] != "v" {
				t.Errorf("%+v gave %+v", c, result.File)
			}
		}
		f.wantNoFindings()
	})
}

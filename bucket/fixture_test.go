package bucket_test

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"errors"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/cubby/cubby/bucket"
	"github.com/cubby/cubby/internal/testkit/clustertest"
	"github.com/cubby/cubby/tenant"
)

var (
	alice = scopeOf("acme", "alice")
	bob   = scopeOf("acme", "bob")
	carol = scopeOf("globex", "carol")
)

func scopeOf(tenantID, userID string) tenant.Scope {
	scope, err := tenant.NewScope(tenantID, userID)
	if err != nil {
		panic(err)
	}
	return scope
}

// fixture is an open store whose helpers fail the test on an error.
type fixture struct {
	*bucket.Store
	t    testing.TB
	opts bucket.Options
}

// onEveryBackend runs a test of behaviour that does not depend on where the bytes are.
func onEveryBackend(t *testing.T, opts bucket.Options, test func(*testing.T, *fixture)) {
	t.Parallel()
	t.Run("directory", func(t *testing.T) { test(t, openDir(t, opts)) })
	t.Run("cluster", func(t *testing.T) { test(t, openCluster(t, opts)) })
}

func openDir(t testing.TB, opts bucket.Options) *fixture {
	t.Helper()
	if opts.Dir == "" {
		opts.Dir = filepath.Join(t.TempDir(), "data")
	}
	return open(t, opts)
}

func openCluster(t testing.TB, opts bucket.Options) *fixture {
	t.Helper()
	opts.Catalog, opts.Storage = clustertest.New(t)
	return open(t, opts)
}

// open leaves the scrub off unless it is asked for. A pass starts with the store,
// and would mark a file that a test is halfway through changing by hand.
func open(t testing.TB, opts bucket.Options) *fixture {
	t.Helper()
	opts.ScrubRate = cmp.Or(opts.ScrubRate, -1)
	s, err := bucket.Open(t.Context(), opts)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := s.Close(); err != nil {
			t.Errorf("close: %v", err)
		}
	})
	return &fixture{s, t, opts}
}

// another opens the same data a second time, as another process would.
func (f *fixture) another() *fixture { return open(f.t, f.opts) }

func (f *fixture) reopen() *fixture {
	f.t.Helper()
	f.must(f.Close())
	return f.another()
}

func (f *fixture) must(err error) {
	f.t.Helper()
	if err != nil {
		f.t.Fatal(err)
	}
}

func (f *fixture) tryPut(scope tenant.Scope, content string, opts bucket.FileOptions) (bucket.PutResult, error) {
	return f.Put(f.t.Context(), scope, strings.NewReader(content), bucket.PutOptions{FileOptions: opts})
}

func (f *fixture) putWith(scope tenant.Scope, content string, opts bucket.FileOptions) bucket.PutResult {
	f.t.Helper()
	result, err := f.tryPut(scope, content, opts)
	f.must(err)
	return result
}

func (f *fixture) put(scope tenant.Scope, name, content string) bucket.File {
	f.t.Helper()
	return f.putWith(scope, content, bucket.FileOptions{Name: name}).File
}

func (f *fixture) tryAppend(file bucket.File, lines string, opts bucket.AppendOptions) (bucket.AppendResult, error) {
	return f.Append(f.t.Context(), file.Scope, file.ID, strings.NewReader(lines), opts)
}

func (f *fixture) append(file bucket.File, lines string) bucket.AppendResult {
	f.t.Helper()
	result, err := f.tryAppend(file, lines, bucket.AppendOptions{})
	f.must(err)
	return result
}

func (f *fixture) delete(file bucket.File) {
	f.t.Helper()
	_, err := f.Delete(f.t.Context(), file.Scope, file.ID)
	f.must(err)
}

// wantContent checks a file's bytes, and that its checksum is theirs.
func (f *fixture) wantContent(file bucket.File, want string) {
	f.t.Helper()
	content, err := f.Open(f.t.Context(), file.Scope, file.ID)
	f.must(err)
	f.wantBytes(content, want)
}

func (f *fixture) wantBytes(content *bucket.Content, want string) {
	f.t.Helper()
	defer content.Close()
	var got bytes.Buffer
	_, err := content.WriteTo(&got)
	f.must(err)
	if got.String() != want {
		f.t.Fatalf("%s holds %.80q (%d bytes), want %.80q (%d)", content.File.Name, got.String(), got.Len(), want, len(want))
	}
	if content.File.Checksum != sumOf(want) {
		f.t.Fatalf("%s has checksum %s, want %s", content.File.Name, content.File.Checksum, sumOf(want))
	}
}

func (f *fixture) wantGone(file bucket.File) {
	f.t.Helper()
	_, err := f.Stat(f.t.Context(), file.Scope, file.ID)
	wantKind(f.t, err, bucket.ErrNotFound)
}

func (f *fixture) wantUsage(scope tenant.Scope, want bucket.Usage) {
	f.t.Helper()
	got, _, err := f.Usage(f.t.Context(), scope)
	f.must(err)
	if got != want {
		f.t.Fatalf("%s uses %+v, want %+v", scope, got, want)
	}
}

func (f *fixture) names(scope tenant.Scope, opts bucket.ListOptions) string {
	f.t.Helper()
	var names []string
	for file, err := range f.Files(f.t.Context(), scope, opts) {
		f.must(err)
		names = append(names, file.Name)
	}
	return strings.Join(names, " ")
}

// path returns where a name of the layout is.
func (f *fixture) path(name string) string {
	return filepath.Join(f.opts.Dir, filepath.FromSlash(name))
}

func (f *fixture) contentPath(file bucket.File) string {
	return f.path(file.Scope.Folder() + "/" + file.ID.String())
}

func (f *fixture) blobPath(file bucket.File) string {
	hash := file.Checksum.String()
	return f.path(file.Scope.Tenant.Folder() + "/.blobs/" + hash[:2] + "/" + hash[2:4] + "/" + hash)
}

func (f *fixture) overwrite(path, content string) {
	f.t.Helper()
	f.must(os.WriteFile(path, []byte(content), 0o600))
}

// holding returns the files below a folder that contain text.
func (f *fixture) holding(folder, text string) (names []string) {
	f.t.Helper()
	err := filepath.WalkDir(f.path(folder), func(path string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			if data, _ := os.ReadFile(path); bytes.Contains(data, []byte(text)) {
				names = append(names, path)
			}
		}
		return nil
	})
	f.must(err)
	return names
}

func sameFile(a, b string) bool {
	first, errA := os.Stat(a)
	second, errB := os.Stat(b)
	return errA == nil && errB == nil && os.SameFile(first, second)
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

func wantKind(t testing.TB, err, kind error) {
	t.Helper()
	if !errors.Is(err, kind) {
		t.Fatalf("got the error %v, want %v", err, kind)
	}
}

func eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !holds(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("it never came true that %s", what)
		}
	}
}

func sumOf(content string) bucket.Checksum { return sha256.Sum256([]byte(content)) }

// noise returns bytes that depend on the seed alone.
func noise(seed byte, size int) string {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{seed}).Read(data)
	return string(data)
}

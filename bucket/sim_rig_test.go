package bucket_test

import (
	"context"
	"errors"
	"io/fs"
	"maps"
	"os"
	"path/filepath"

	"github.com/cubby/cubby/bucket"
	"github.com/cubby/cubby/internal/storage/directory"
	"github.com/cubby/cubby/internal/storage/disk"
	"github.com/cubby/cubby/internal/storage/record"
	"github.com/cubby/cubby/internal/testkit/simdisk"
)

// The sim_ files test the store on a simulated disk, against a model. SQLite
// and the lock files do not pass through the seam, so they are in a real
// folder, and a commit of the catalog is one call that happens or does not.

// catalogCommit is the call that a hook hears of before each commit.
const catalogCommit simdisk.Op = "commit"

// diskImage is a data directory at rest.
type diskImage struct {
	disk    *simdisk.Disk
	catalog map[string][]byte // by suffix
	ids     map[string]string
}

func (s diskImage) cut(seed uint64) diskImage { return diskImage{s.disk.Cut(seed), s.catalog, s.ids} }

// rig is a running process.
type rig struct {
	*bucket.Store
	ctx  context.Context
	disk *simdisk.Disk
	dir  string
	// hook may be changed between calls of the store.
	hook simdisk.Hook
	// ids are what the store has called the model's files and uploads.
	ids map[string]string
	// catalog is the catalog's files as they were last read.
	catalog map[string][]byte
}

// mount returns a rig on a copy of the image, with no store yet.
func (s diskImage) mount() (*rig, error) {
	dir, err := os.MkdirTemp("", "cubby-sim-")
	if err != nil {
		return nil, err
	}
	r := &rig{ctx: context.Background(), disk: s.disk.Copy(), dir: dir, ids: map[string]string{}}
	maps.Copy(r.ids, s.ids)
	err = os.Mkdir(filepath.Join(dir, record.Private), 0o700)
	for suffix, data := range s.catalog {
		err = errors.Join(err, os.WriteFile(filepath.Join(dir, record.CatalogName+suffix), data, 0o600))
	}
	return r, err
}

// run gives use a rig with an open store, and then removes it.
func (s diskImage) run(use func(*rig) error) error {
	return s.runClosed(func(r *rig) error {
		if err := r.start(); err != nil {
			return err
		}
		return use(r)
	})
}

func (s diskImage) runClosed(use func(*rig) error) error {
	r, err := s.mount()
	if err != nil {
		return err
	}
	defer r.remove()
	return use(r)
}

func (r *rig) start() (err error) {
	call := func(c simdisk.Call) error {
		if r.hook == nil {
			return nil
		}
		return r.hook(c)
	}
	kind := r.disk.Options()
	r.Store, err = bucket.Open(r.ctx, bucket.Options{Dir: r.dir, Defaults: keepAnHour}.WithFaults(directory.Faults{
		NoTimers: true, UnsyncedCatalog: true, DraftLast: kind.NoLinks != kind.NoSyncAll, // on half of the kinds
		Wrap: func(actual disk.FS) disk.FS { return withCatalog{r.disk.Mount(call), actual} },
		BeforeCommit: func() error {
			defer func() { r.catalog = nil }()
			return call(simdisk.Call{Op: catalogCommit})
		},
	}))
	return err
}

// beside returns a second process on the same directory, not yet started.
func (r *rig) beside() *rig { return &rig{ctx: r.ctx, disk: r.disk, dir: r.dir, ids: r.ids} }

// kill ends the store, and lets it change nothing more.
func (r *rig) kill() {
	if r.Store != nil {
		r.hook = func(simdisk.Call) error { return errors.New("the process is dead") }
		_ = r.Close()
		r.Store, r.hook = nil, nil
	}
}

func (r *rig) remove() {
	r.kill()
	os.RemoveAll(r.dir)
}

// snapshot returns what killing the process now would leave. A hook may call it.
func (r *rig) snapshot() diskImage {
	if r.catalog == nil {
		r.catalog = map[string][]byte{}
		for _, suffix := range []string{"", "-wal"} {
			data, err := os.ReadFile(filepath.Join(r.dir, record.CatalogName+suffix))
			if err == nil {
				r.catalog[suffix] = data
			} else if !errors.Is(err, fs.ErrNotExist) {
				panic(err)
			}
		}
	}
	return diskImage{r.disk.Copy(), r.catalog, maps.Clone(r.ids)}
}

// stop stops the store cleanly, and then cuts the power.
func (r *rig) stop() (diskImage, error) {
	err := r.Close()
	r.Store, r.catalog = nil, nil
	return r.snapshot().cut(0), err
}

// withCatalog lets the store see that its catalog exists.
type withCatalog struct {
	disk.FS
	actual disk.FS
}

func (w withCatalog) Stat(name string) (disk.Info, error) {
	if name == record.CatalogName {
		return w.actual.Stat(name)
	}
	return w.FS.Stat(name)
}

func (w withCatalog) Close() error { return w.actual.Close() }

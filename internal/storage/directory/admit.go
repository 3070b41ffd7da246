package directory

import (
	"context"
	"errors"
	"io/fs"
	"iter"
	"os"
	"path/filepath"

	"github.com/cubby/cubby/internal/storage/disk"
	"github.com/cubby/cubby/internal/storage/ownership"
)

// admit refuses a folder that this process must not use, before anything in it changes.
func admit(ctx context.Context, opts Options) error {
	fsys, err := disk.Open(opts.Dir)
	if err == nil {
		defer fsys.Close()
	} else if !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	if _, err := ownership.Admit(ctx, place{opts.Dir, fsys}, opts.Claim, opts.ReadOnly); err != nil || opts.ReadOnly {
		return err
	}
	return checkUser(opts.Dir)
}

// place implements [ownership.Place]. fs is nil if the folder does not exist.
type place struct {
	dir string
	fs  disk.FS
}

func (p place) List(_ context.Context, folder string) iter.Seq2[fs.DirEntry, error] {
	if p.fs == nil {
		return func(func(fs.DirEntry, error) bool) {}
	}
	return p.fs.List(folder)
}

func (p place) ReadFile(_ context.Context, name string) ([]byte, error) {
	if p.fs == nil {
		return nil, fs.ErrNotExist
	}
	data, _, err := disk.ReadFile(p.fs, name, maxRecord)
	return data, err
}

func (p place) Enclosing(_ context.Context, name string) string {
	dir, _ := filepath.Abs(p.dir) // without a working directory, making it fails too
	for parent := filepath.Dir(dir); parent != dir; dir, parent = parent, filepath.Dir(parent) {
		if _, err := os.Stat(filepath.Join(parent, filepath.FromSlash(name))); err == nil {
			return parent
		}
	}
	return ""
}

package simdisk

import (
	"errors"
	"io/fs"
	"iter"
	"maps"
	"os"
	"path"
	"slices"
	"strings"
	"syscall"

	"github.com/cubby/cubby/internal/storage/disk"
)

// Op is a kind of call.
type Op string

// The calls that a [Hook] hears of. Read stands for all that change nothing.
const (
	Read     Op = "read"
	Create   Op = "create"
	Write    Op = "write"
	Truncate Op = "truncate"
	Mkdir    Op = "mkdir"
	Link     Op = "link"
	Rename   Op = "rename"
	Remove   Op = "remove"
	Sync     Op = "sync"
	SyncDir  Op = "syncdir"
	SyncAll  Op = "syncall"
)

// Call is a call that is about to be made. Of two names, Name is the new one.
type Call struct {
	Op   Op
	Name string
	// Grows is set if a full disk would refuse the call.
	Grows bool
}

// Hook runs before each call, and may use the disk. An error fails the call:
// a write after half its bytes, and any other without changing what is shown.
type Hook func(Call) error

// ErrSkip is what a [Hook] returns to have a call do nothing and report success.
var ErrSkip = errors.New("skip the call")

type mount struct {
	d    *Disk
	hook Hook
	// failedSyncs is how many SyncAll has reported, or came before the mount.
	failedSyncs int
}

// Mount returns one process's view of the disk. The hook may be nil.
func (d *Disk) Mount(hook Hook) disk.FS {
	if hook == nil {
		hook = func(Call) error { return nil }
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	return &mount{d, hook, d.failedSyncs}
}

// do makes a call, or runs failing, if there is one, in its place.
func (m *mount) do(c Call, call func() error, failing func()) error {
	err := m.hook(c)
	m.d.mu.Lock()
	defer m.d.mu.Unlock()
	switch {
	case errors.Is(err, ErrSkip):
		return nil
	case err == nil:
		err = call()
	case failing != nil:
		failing()
	}
	if err != nil {
		return &fs.PathError{Op: string(c.Op), Path: c.Name, Err: err}
	}
	return nil
}

func (d *Disk) find(name string) (*node, error) {
	n := d.root
	if name == "." {
		return n, nil
	}
	for part := range strings.SplitSeq(name, "/") {
		if n.entries == nil {
			return nil, syscall.ENOTDIR
		}
		if n = n.entries[part]; n == nil {
			return nil, fs.ErrNotExist
		}
	}
	return n, nil
}

// slot returns the place of a name in its folder, and what is there, if anything.
func (d *Disk) slot(name string) (edit, error) {
	folder, err := d.find(path.Dir(name))
	if err != nil {
		return edit{}, err
	}
	if folder.entries == nil {
		return edit{}, syscall.ENOTDIR
	}
	return edit{folder, path.Base(name), folder.entries[path.Base(name)]}, nil
}

func (d *Disk) add(name string, n *node) error {
	at, err := d.slot(name)
	if err != nil {
		return err
	}
	if at.node != nil {
		return fs.ErrExist
	}
	d.change(edit{at.folder, at.name, n})
	return nil
}

// isFree reports whether a name could be made. Where it could not, a full disk
// gives that reason rather than its own.
func (d *Disk) isFree(name string) bool {
	d.mu.Lock()
	defer d.mu.Unlock()
	at, err := d.slot(name)
	return err == nil && at.node == nil
}

func (m *mount) Open(name string, flag int) (disk.File, error) {
	c := Call{Op: Read, Name: name}
	if flag&os.O_CREATE != 0 {
		c = Call{Create, name, m.d.isFree(name)}
	}
	f := &file{m: m, name: name, writable: flag&(os.O_WRONLY|os.O_RDWR) != 0, readable: flag&os.O_WRONLY == 0}
	err := m.do(c, func() (err error) {
		f.node, err = m.d.find(name)
		switch {
		case err != nil && c.Op == Create:
			f.node = m.d.newNode(false)
			return m.d.add(name, f.node)
		case err != nil:
			return err
		case flag&os.O_EXCL != 0:
			return fs.ErrExist
		case f.node.entries != nil && f.writable:
			return syscall.EISDIR
		case flag&os.O_TRUNC != 0:
			f.resize(0)
		}
		return nil
	}, nil)
	if err != nil {
		return nil, err
	}
	return f, nil
}

func (m *mount) Stat(name string) (info disk.Info, err error) {
	err = m.do(Call{Op: Read, Name: name}, func() error {
		n, err := m.d.find(name)
		if err == nil {
			info = n.info()
		}
		return err
	}, nil)
	return info, err
}

func (m *mount) List(name string) iter.Seq2[fs.DirEntry, error] {
	return func(yield func(fs.DirEntry, error) bool) {
		var entries []fs.DirEntry
		err := m.do(Call{Op: Read, Name: name}, func() error {
			n, err := m.d.find(name)
			if err != nil {
				return err
			}
			if n.entries == nil {
				return syscall.ENOTDIR
			}
			for _, name := range slices.Sorted(maps.Keys(n.entries)) {
				entries = append(entries, fs.FileInfoToDirEntry(fileInfo{name, n.entries[name].info()}))
			}
			return nil
		}, nil)
		if err != nil {
			yield(nil, err)
		}
		for _, entry := range entries {
			if !yield(entry, nil) {
				return
			}
		}
	}
}

func (m *mount) Mkdir(name string) error {
	return m.do(Call{Mkdir, name, m.d.isFree(name)}, func() error { return m.d.add(name, m.d.newNode(true)) }, nil)
}

func (m *mount) Link(from, to string) error {
	return m.do(Call{Link, to, m.d.isFree(to)}, func() error {
		n, err := m.d.find(from)
		if err != nil {
			return err
		}
		// Linux looks at both names before it asks the file system.
		if at, err := m.d.slot(to); err == nil && at.node == nil && (m.d.opts.NoLinks || n.entries != nil) {
			return syscall.EPERM
		}
		return m.d.add(to, n)
	}, nil)
}

func (m *mount) Rename(from, to string) error {
	return m.do(Call{Rename, to, m.d.isFree(to)}, func() error {
		source, err := m.d.slot(from)
		if err != nil {
			return err
		}
		target, err := m.d.slot(to)
		switch {
		case err != nil:
			return err
		case source.node == nil:
			return fs.ErrNotExist
		case source.node == target.node:
			return nil
		case target.node != nil && target.node.entries != nil:
			return syscall.EISDIR
		}
		m.d.change(edit{source.folder, source.name, nil}, edit{target.folder, target.name, source.node})
		return nil
	}, nil)
}

func (m *mount) Remove(name string) error {
	return m.do(Call{Op: Remove, Name: name}, func() error {
		at, err := m.d.slot(name)
		switch {
		case err != nil:
			return err
		case at.node == nil:
			return fs.ErrNotExist
		case len(at.node.entries) > 0:
			return fs.ErrExist
		}
		m.d.change(edit{at.folder, at.name, nil})
		return nil
	}, nil)
}

func (m *mount) SyncDir(name string) error {
	return m.do(Call{Op: SyncDir, Name: name}, func() error {
		folder, err := m.d.find(name)
		m.d.storeChanges(func(c change) bool {
			return slices.ContainsFunc(c.edits, func(e edit) bool { return e.folder == folder })
		})
		return err
	}, nil)
}

func (m *mount) SyncAll() error {
	d := m.d
	if d.opts.NoSyncAll {
		return errors.ErrUnsupported
	}
	return m.do(Call{Op: SyncAll, Name: "."}, func() error {
		d.storeChanges(func(change) bool { return true })
		for _, n := range d.dirty {
			n.sync()
		}
		d.dirty = nil
		if m.failedSyncs < d.failedSyncs {
			m.failedSyncs = d.failedSyncs
			return syscall.EIO
		}
		return nil
	}, func() {
		for _, n := range d.dirty {
			n.dirty = nil
		}
		d.failedSyncs++
		m.failedSyncs = d.failedSyncs
	})
}

// Space always has plenty, so that a full disk takes its caller by surprise.
func (m *mount) Space() (disk.Space, error) {
	err := m.do(Call{Op: Read, Name: "."}, func() error { return nil }, nil)
	return disk.Space{Total: 1 << 40, Free: 1 << 39, Inodes: -1}, err
}

func (m *mount) Close() error { return nil }

package simdisk_test

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strings"
	"syscall"
	"testing"

	"pgregory.net/rapid"

	"github.com/cubby/cubby/internal/storage/disk"
	"github.com/cubby/cubby/internal/testkit/simdisk"
)

func with(fsys disk.FS, name string, flag int, use func(disk.File) error) error {
	f, err := fsys.Open(name, flag)
	if err != nil {
		return err
	}
	return errors.Join(use(f), f.Close())
}

func write(fsys disk.FS, name, data string, offset int64) error {
	return with(fsys, name, os.O_WRONLY|os.O_CREATE, func(f disk.File) error {
		_, err := f.WriteAt([]byte(data), offset)
		return err
	})
}

func syncFile(fsys disk.FS, name string) error { return with(fsys, name, os.O_WRONLY, disk.File.Sync) }

// read returns a file's bytes, or "missing".
func read(fsys disk.FS, name string) string {
	data, _, err := disk.ReadFile(fsys, name, 1<<20)
	if err != nil {
		return "missing"
	}
	return string(data)
}

func must(t *testing.T, errs ...error) {
	t.Helper()
	if err := errors.Join(errs...); err != nil {
		t.Fatal(err)
	}
}

func TestItAnswersAsARealDirectoryDoes(t *testing.T) {
	names := []string{"a", "b", "d/a", "d/b", "d/e/a"}
	name, folder := rapid.SampledFrom(names), rapid.SampledFrom([]string{"d", "d/e"})
	rapid.Check(t, func(rt *rapid.T) {
		actual, err := disk.Open(t.TempDir())
		must(t, err)
		defer actual.Close()
		simulated := simdisk.New(simdisk.Options{}).Mount(nil)
		for range 30 {
			a, b, d, n := name.Draw(rt, "a"), name.Draw(rt, "b"), folder.Draw(rt, "d"), rapid.Int64Range(0, 600).Draw(rt, "n")
			calls := []func(disk.FS) error{
				func(f disk.FS) error { return write(f, a, b, n) },
				func(f disk.FS) error { return f.Mkdir(d) },
				func(f disk.FS) error { return f.Link(a, b) },
				func(f disk.FS) error { return f.Rename(a, b) },
				func(f disk.FS) error { return f.Remove(a) },
				func(f disk.FS) error { return f.Remove(d) },
				func(f disk.FS) error { return with(f, a, os.O_RDWR, func(f disk.File) error { return f.Truncate(n) }) },
				func(f disk.FS) error { return with(f, a, os.O_RDWR|os.O_CREATE|os.O_EXCL, disk.File.Sync) },
			}
			call := calls[rapid.IntRange(0, len(calls)-1).Draw(rt, "call")]
			outcome := func(f disk.FS) string {
				err := call(f)
				text := fmt.Sprint(err == nil, errors.Is(err, fs.ErrNotExist), errors.Is(err, fs.ErrExist))
				for _, name := range names {
					text += fmt.Sprintf(" %q", read(f, name))
				}
				return text
			}
			if got, want := outcome(simulated), outcome(actual); got != want {
				rt.Fatalf("got %s\nwant %s", got, want)
			}
		}
	})
}

func TestACutKeepsOnlyWhatWasSynced(t *testing.T) {
	d := simdisk.New(simdisk.Options{})
	fsys := d.Mount(nil)
	want := func(name, want string) {
		t.Helper()
		if got := read(d.Copy().Cut(0).Mount(nil), name); got != want {
			t.Fatalf("%s holds %q, want %q", name, got, want)
		}
	}
	must(t, fsys.Mkdir("d"), write(fsys, "d/a", "one", 0), fsys.SyncDir("d"))
	want("d/a", "missing")
	must(t, fsys.SyncDir("."))
	want("d/a", "")
	must(t, fsys.Link("d/a", "b"), syncFile(fsys, "b"))
	want("d/a", "one")
	want("b", "missing")
	must(t, fsys.Remove("d/a"), write(fsys, "b", "two", 3))
	want("d/a", "one")
	must(t, fsys.SyncAll())
	want("d/a", "missing")
	want("b", "onetwo")
}

func TestSeededCutsTearAndReorderButKeepARenameWhole(t *testing.T) {
	d := simdisk.New(simdisk.Options{})
	fsys := d.Mount(nil)
	data := strings.Repeat("x", 2048)
	must(t, write(fsys, "old", "kept", 0), fsys.SyncAll())
	must(t, write(fsys, "first", data, 0), write(fsys, "second", data, 0), fsys.Rename("old", "new"))
	var reordered, holed, short bool
	for seed := range uint64(100) {
		cut := d.Cut(seed).Mount(nil)
		first, second := read(cut, "first"), read(cut, "second")
		if again := read(d.Cut(seed).Mount(nil), "second"); again != second {
			t.Fatalf("seed %d gave two results", seed)
		}
		if (read(cut, "old") == "kept") == (read(cut, "new") == "kept") {
			t.Fatalf("seed %d left half a rename", seed)
		}
		reordered = reordered || first == "missing" && second == data
		holed = holed || strings.Contains(second, "\x00x")
		short = short || strings.HasPrefix(second, "x") && len(second) < len(data)
	}
	if !reordered || !holed || !short {
		t.Errorf("reordered %v, holed %v, short %v; want each to occur", reordered, holed, short)
	}
}

func TestAFailedSyncLosesBytesThatItStillShows(t *testing.T) {
	d := simdisk.New(simdisk.Options{})
	fsys := d.Mount(nil)
	must(t, write(fsys, "a", "data", 0), fsys.SyncDir("."))
	failing := d.Mount(func(c simdisk.Call) error {
		if c.Op == simdisk.Sync {
			return syscall.EIO
		}
		return nil
	})
	if err := syncFile(failing, "a"); !errors.Is(err, syscall.EIO) {
		t.Fatalf("the sync gave %v", err)
	}
	if err := fsys.SyncAll(); !errors.Is(err, syscall.EIO) {
		t.Errorf("SyncAll gave %v, want the failure that another met", err)
	}
	must(t, syncFile(fsys, "a"), fsys.SyncAll())
	if shown, stored := read(fsys, "a"), read(d.Cut(0).Mount(nil), "a"); shown != "data" || stored != "\x00\x00\x00\x00" {
		t.Errorf("after a second sync it shows %q and stores %q", shown, stored)
	}
	must(t, write(fsys, "a", "data", 0), syncFile(fsys, "a"))
	if stored := read(d.Cut(0).Mount(nil), "a"); stored != "data" {
		t.Errorf("written afresh, it stores %q", stored)
	}
}

package cli

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"strings"

	"github.com/cubby/cubby/client"
	"github.com/cubby/cubby/internal/content/filename"
)

// Get downloads a file to output: a path, a folder, "-" for standard output, or
// "" for the current folder. Only with force does it replace a file. A ref that
// ends with a slash is a folder.
func (s *Session) Get(ctx context.Context, ref, output string, force bool) error {
	if s.isStdout(output) {
		output = "-"
	}
	if _, ok := folderOf(ref); ok {
		return s.getFolder(ctx, ref, output, force)
	}
	if output == "-" && s.json {
		return usageError("--json and -o - both write to standard output: give one of them")
	}
	download, err := byRef(ctx, ref, s.client.Get, func(ctx context.Context, path string) (*client.Download, error) {
		return s.client.GetPath(ctx, path, client.GetOptions{})
	})
	if errors.Is(err, client.ErrNotFound) {
		if isFolder, _ := s.hasPathsBelow(ctx, ref+"/"); isFolder { // the hint can be done without
			err = fmt.Errorf("%w; for the folder, give %s/", err, ref)
		}
	}
	if err != nil {
		return err
	}
	defer download.Close()
	if output == "-" && isTerminal(s.stdout) {
		return copyPrintable(s.stdout, download)
	}
	// A pager at the other end of a pipe would share the screen with the bar.
	if output != "-" || isRegular(s.stdout) {
		s.showProgress(1, download.Size)
	}
	t := s.progress.begin(download.Name, download.Size)
	content := io.TeeReader(download, t)
	if output == "-" {
		_, err := io.Copy(s.stdout, content)
		return err
	}

	output = cmp.Or(output, ".")
	switch info, statErr := os.Stat(output); {
	case statErr == nil && info.IsDir():
		output = filepath.Join(output, localName(cmp.Or(download.Name, download.ID)))
		err = save(anywhere{}, output, content, force)
	case os.IsPathSeparator(output[len(output)-1]):
		return fmt.Errorf("there is no folder %s", output)
	case statErr == nil && !info.Mode().IsRegular():
		return pour(output, content)
	default:
		// A link that the user names stands for its target. One that a label meets does not.
		target, _ := filepath.EvalSymlinks(output)
		err = save(anywhere{}, cmp.Or(target, output), content, force)
	}
	if err != nil {
		return err
	}
	s.progress.stop()
	return s.printSaved(output, downloaded(download))
}

func downloaded(d *client.Download) client.File {
	return client.File{ID: d.ID, Size: d.Size, Checksum: d.Checksum}
}

func (s *Session) printSaved(name string, f client.File) error {
	return s.result(map[string]any{"path": name, "objectId": f.ID, "size": f.Size, "checksum": f.Checksum}, []string{name})
}

// isStdout recognises /dev/stdout and its like, also where that leads to a file.
func (s *Session) isStdout(name string) bool {
	named, err := os.Stat(name)
	stdout, stdoutErr := s.stdout.Stat()
	return err == nil && stdoutErr == nil && os.SameFile(named, stdout) && name != os.DevNull
}

// localName makes one path element of a label. A leading dot or dash goes, so
// that no upload can plant a .profile, or a name that reads as a flag.
func localName(label string) string {
	name := filename.Safe(path.Base(label))
	if strings.HasPrefix(name, ".") || strings.HasPrefix(name, "-") {
		name = "_" + name
	}
	return name
}

// place is where names are resolved: within an [os.Root], or anywhere.
type place interface {
	Lstat(name string) (fs.FileInfo, error)
	OpenFile(name string, flag int, mode fs.FileMode) (*os.File, error)
	Remove(name string) error
	Rename(from, to string) error
}

type anywhere struct{}

func (anywhere) Lstat(name string) (fs.FileInfo, error) { return os.Lstat(name) }

func (anywhere) OpenFile(name string, flag int, mode fs.FileMode) (*os.File, error) {
	return os.OpenFile(name, flag, mode)
}

func (anywhere) Remove(name string) error { return os.Remove(name) }

func (anywhere) Rename(from, to string) error { return os.Rename(from, to) }

// save gives content its name only once all of it is verified and on the disk.
func save(in place, name string, content io.Reader, force bool) error {
	exists := fmt.Errorf("%s exists: give --force to replace it, or another name with -o", name)
	old, err := in.Lstat(name)
	if err == nil && !force {
		return exists
	}
	mode := fs.FileMode(0o666)
	if err == nil && old.Mode().IsRegular() {
		mode = old.Mode().Perm() // a private file stays private
	}
	partName := filepath.Join(filepath.Dir(name), ".cubby-"+rand.Text()[:10]+".part")
	part, err := in.OpenFile(partName, os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
	if err != nil {
		return fmt.Errorf("cannot write %s: %w", name, errors.Unwrap(err))
	}
	defer func() { _ = in.Remove(partName) }() // after the rename it has gone
	_, err = io.Copy(part, content)
	if err == nil {
		err = part.Sync()
	}
	if err := cmp.Or(err, part.Close()); err != nil {
		return err
	}
	if !force {
		// Claiming the name catches a file that has appeared in the meantime.
		claim, err := in.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
		if errors.Is(err, fs.ErrExist) {
			return exists
		} else if err != nil {
			return err
		}
		_ = claim.Close() // nothing was written
	}
	return in.Rename(partName, name)
}

// pour writes to a device or a pipe, which a rename would replace.
func pour(name string, content io.Reader) error {
	device, err := os.OpenFile(name, os.O_WRONLY, 0)
	if err != nil {
		return err
	}
	if isTerminal(device) {
		err = copyPrintable(device, content)
	} else {
		_, err = io.Copy(device, content)
	}
	return cmp.Or(err, device.Close())
}

// Package foreign reads what other programs stored, for the imports. It never
// writes to a source, and opens nothing outside the folder that it is given.
package foreign

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"iter"
	"os"
	"strings"
	"time"

	"github.com/google/uuid"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/cubby/cubby/internal/storage/disk"
	"github.com/cubby/cubby/internal/storage/record"
	"github.com/cubby/cubby/tenant"
)

// maxSidecar keeps the sidecar that is made of one small enough to be read back.
const maxSidecar = 1 << 20

// Tree is a folder of <tenant>/<user>/<id> files, each with an <id>.json.
type Tree struct{ fs disk.FS }

// OpenTree opens a tree. The caller closes it.
func OpenTree(dir string) (*Tree, error) {
	fsys, err := disk.Open(dir)
	return &Tree{fsys}, err
}

// Close releases the tree.
func (t *Tree) Close() error { return t.fs.Close() }

// Paths yields the path of each file's content, once, whichever of content and
// sidecar exist. With an error, it is the folder that could not be read.
func (t *Tree) Paths() iter.Seq2[string, error] {
	return func(yield func(string, error) bool) { t.walk(".", 0, yield) }
}

func (t *Tree) walk(folder string, depth int, yield func(string, error) bool) bool {
	for entry, err := range t.fs.List(folder) {
		if err != nil {
			return yield(folder, err)
		}
		base := entry.Name()
		path, more := strings.TrimPrefix(folder+"/"+base, "./"), true
		switch content, isSidecar := strings.CutSuffix(path, record.SidecarSuffix); {
		case strings.HasPrefix(base, "."), base == "lost+found", base == record.LookupFile, strings.HasSuffix(base, ".lock"):
		case depth < 2:
			more = !entry.IsDir() || t.walk(path, depth+1, yield)
		case !isSidecar:
			more = yield(path, nil)
		default:
			if _, err := t.fs.Stat(content); err != nil {
				more = yield(content, nil)
			}
		}
		if !more {
			return false
		}
	}
	return true
}

// File is what a sidecar says. Its size and checksum are not believed.
type File struct {
	ID                         uuid.UUID
	Scope                      tenant.Scope
	Name, Type, Checksum       string
	Created, Modified, Expires time.Time
	Metadata                   map[string]string
}

// Describe reads the sidecar of the content at path.
func (t *Tree) Describe(path string) (*File, error) {
	parts := strings.Split(path, "/")
	id, ok := record.ParseID(parts[2])
	if !ok {
		return nil, errors.New("its name is not a UUIDv4")
	}
	data, info, err := disk.ReadFile(t.fs, path+record.SidecarSuffix, maxSidecar)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, errors.New("it has no sidecar")
	}
	if err != nil {
		return nil, err
	}
	f, err := parseSidecar(data, info.Modified)
	if err != nil {
		return nil, fmt.Errorf("its sidecar: %w", err)
	}
	f.ID, f.Name = id, cmp.Or(f.Name, id.String())
	// Other programs name a folder by its id. Cubby escapes it, and says so.
	if f.Scope = record.Claim(data); f.Scope.IsZero() || f.Scope.Folder() != parts[0]+"/"+parts[1] {
		f.Scope, err = tenant.NewScope(parts[0], parts[1])
	}
	return f, err
}

func parseSidecar(data []byte, written time.Time) (*File, error) {
	data, _, err := transform.Bytes(unicode.BOMOverride(transform.Nop), data)
	if err != nil {
		return nil, err
	}
	var s struct {
		FileName, MimeType, ContentType, Checksum string
		CreatedAt, LastModified, ExpiresAt        any
		Metadata                                  map[string]json.RawMessage
	}
	if err := json.NewDecoder(bytes.NewReader(data)).Decode(&s); err != nil {
		return nil, err
	}
	f := &File{Name: s.FileName, Type: cmp.Or(s.MimeType, s.ContentType), Checksum: s.Checksum, Metadata: map[string]string{}}
	f.Created = cmp.Or(parseTime(s.CreatedAt), parseTime(s.LastModified), record.Time(written))
	f.Modified, f.Expires = cmp.Or(parseTime(s.LastModified), f.Created), parseTime(s.ExpiresAt)
	for key, raw := range s.Metadata {
		var text string
		if json.Unmarshal(raw, &text) != nil {
			text = strings.ToValidUTF8(string(raw), "\ufffd") // a number or the like, as it was written
		}
		if key != "" && string(raw) != "null" {
			f.Metadata[key] = text
		}
	}
	return f, nil
}

// parseTime reads a time as JSON or SQLite holds it, or returns the zero time.
func parseTime(value any) (t time.Time) {
	switch v := value.(type) {
	case time.Time:
		t = v
	case int64:
		return parseTime(float64(v))
	case float64:
		if v < 1e11 { // as milliseconds, that would be before 1974
			v *= 1000
		}
		if 0 < v && v < 1e15 {
			t = time.UnixMilli(int64(v))
		}
	case string:
		for _, layout := range []string{time.RFC3339, "2006-01-02T15:04:05", time.DateOnly} {
			if parsed, err := time.Parse(layout, strings.Replace(v, " ", "T", 1)); err == nil {
				t = parsed
			}
		}
	}
	if t = record.Time(t); t.IsZero() || !record.Representable(t) {
		return time.Time{}
	}
	return t
}

// Content is an open file.
type Content struct {
	*io.SectionReader
	io.Closer
}

// Open opens the file at a path of the tree.
func (t *Tree) Open(path string) (*Content, error) {
	f, err := t.fs.Open(path, os.O_RDONLY)
	if err != nil {
		return nil, err
	}
	info, err := f.Stat()
	if err == nil && info.Dir {
		err = fmt.Errorf("%s is a folder", path)
	}
	if err != nil {
		f.Close()
		return nil, err
	}
	return &Content{io.NewSectionReader(f, 0, info.Size), f}, nil
}

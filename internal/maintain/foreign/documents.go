package foreign

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/url"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/ncruces/go-sqlite3/driver"

	"github.com/cubby/cubby/internal/storage/disk"
)

// Document is a row of an earlier engine's documents table. A null is empty.
type Document struct {
	ID, Title, ContentHash, OriginalFilename, StoredPath string
	Created                                              time.Time
}

// ReadDocuments calls visit for each row of a SQLite database's documents table.
//
// It reads a copy: even a read-only SQLite connection leaves files beside a
// database that keeps a write-ahead log.
func ReadDocuments(ctx context.Context, database string, visit func(Document) error) error {
	dir, err := os.MkdirTemp("", "cubby-import-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	private := filepath.Join(dir, "source.db")
	if err := copyFile(database, private); err != nil {
		return err
	}
	for _, suffix := range []string{"-wal", "-journal"} {
		if err := disk.IgnoreMissing(copyFile(database+suffix, private+suffix)); err != nil {
			return err
		}
	}
	db, err := driver.Open((&url.URL{Scheme: "file", OmitHost: true, Path: filepath.ToSlash(private)}).String())
	if err != nil {
		return err
	}
	defer db.Close()
	query, err := selectDocuments(ctx, db)
	if err != nil {
		return fmt.Errorf("%s: %w", database, err)
	}
	rows, err := db.QueryContext(ctx, query)
	if err != nil {
		return fmt.Errorf("%s: %w", database, err)
	}
	defer rows.Close()
	for rows.Next() {
		var d Document
		var created any
		if err := rows.Scan(text{&d.ID}, text{&d.Title}, text{&d.ContentHash}, text{&d.OriginalFilename}, text{&d.StoredPath}, &created); err != nil {
			return err
		}
		d.Created = parseTime(created)
		if err := visit(d); err != nil {
			return err
		}
	}
	return rows.Err()
}

func selectDocuments(ctx context.Context, db *sql.DB) (string, error) {
	var names sql.NullString
	if err := db.QueryRowContext(ctx, `SELECT group_concat(lower(name), ' ') FROM pragma_table_info('documents')`).Scan(&names); err != nil {
		return "", err
	}
	if !names.Valid {
		return "", errors.New("it has no table called documents")
	}
	have := strings.Fields(names.String)
	var columns []string
	for i, name := range []string{"id", "title", "content_hash", "original_filename", "stored_path", "created_at"} {
		switch present := slices.Contains(have, name); {
		case !present && i < 3:
			return "", fmt.Errorf("its documents table has no column %s", name)
		case !present:
			name = "NULL"
		case name == "id" || name == "content_hash":
			name = fmt.Sprintf("CASE typeof(%[1]s) WHEN 'blob' THEN lower(hex(%[1]s)) ELSE CAST(%[1]s AS TEXT) END", name)
		default:
			name = "+" + name // hides the declared type, which the driver would convert to
		}
		columns = append(columns, name)
	}
	return "SELECT " + strings.Join(columns, ", ") + " FROM documents", nil
}

// text scans any value into valid text.
type text struct{ to *string }

func (t text) Scan(src any) error {
	var s sql.NullString
	err := s.Scan(src)
	*t.to = strings.ToValidUTF8(strings.ReplaceAll(s.String, "\x00", ""), "\ufffd")
	return err
}

func copyFile(from, to string) error {
	source, err := os.Open(from)
	if err != nil {
		return err
	}
	defer source.Close()
	target, err := os.Create(to)
	if err != nil {
		return err
	}
	_, err = io.Copy(target, source)
	return errors.Join(err, target.Close())
}

// OpenOriginal finds a stored_path in the tree. That path may be absolute, or
// from another system, so its leading folders are dropped until the rest is found.
func (t *Tree) OpenOriginal(storedPath string) (*Content, error) {
	parts := strings.Split(path.Clean("/" + strings.ReplaceAll(storedPath, `\`, "/"))[1:], "/")
	var candidates []string
	for i := range parts {
		candidates = append(candidates, path.Join(parts[i:]...))
	}
	for _, name := range append(candidates, "documents/"+parts[len(parts)-1]) {
		if info, err := t.fs.Stat(name); err == nil && !info.Dir {
			return t.Open(name)
		}
	}
	return nil, fs.ErrNotExist
}

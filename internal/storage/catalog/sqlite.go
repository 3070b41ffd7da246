package catalog

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/ncruces/go-sqlite3"

	"github.com/cubby/cubby/internal/storage/fair"
	"github.com/cubby/cubby/tenant"
)

// SQLiteOptions configure [OpenSQLite].
type SQLiteOptions struct {
	// Disposable skips syncing, for a catalog that need not outlive its process.
	Disposable bool
	// OnCorrupt is called whenever SQLite finds the file damaged.
	OnCorrupt func(error)
}

// busyTimeout is how long a statement waits for another process.
const busyTimeout = 30 * time.Second

type sqlite struct {
	sqlitePool // for reads
	uri        string
	tokens     *strings.Replacer
	opts       SQLiteOptions

	writing sync.Mutex  // held for a transaction
	writer  *sqliteConn // nil once closed
	log     *walFile    // the writer's; nil if its commits do not sync
}

// OpenSQLite opens or creates the catalog at path and migrates it.
func OpenSQLite(ctx context.Context, path string, opts SQLiteOptions) (*DB, error) {
	path, err := filepath.Abs(path)
	if err != nil {
		return nil, err
	}
	// SQLite would make the file readable to all. With modeof, its log follows this mode.
	f, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE, 0o600)
	if err != nil {
		return nil, err
	}
	f.Close()

	s := &sqlite{opts: opts, tokens: strings.NewReplacer(
		"{key}", "INTEGER PRIMARY KEY", "{serial}", "INTEGER PRIMARY KEY AUTOINCREMENT",
		"{blob}", "BLOB", "{text}", "TEXT", " {then key}", "", "{instr}", "instr", "{clustered}", "WITHOUT ROWID", "$", "?",
	)}
	registerVFS()
	uri := url.URL{Scheme: "file", OmitHost: true, Path: filepath.ToSlash(path),
		RawQuery: "vfs=" + gatheringVFS + "&modeof=" + strings.ReplaceAll(url.QueryEscape(path), "+", "%20")}
	s.uri, s.sqlitePool = uri.String(), sqlitePool{connect: s.connect, lent: make(chan struct{}, readConnections)}

	db := &DB{engine: s, scans: fair.Gate[tenant.ID]{Total: scanConnections, Each: min(max(runtime.GOMAXPROCS(0)/2, 1), scanConnections-1)}}
	if err = s.classify(s.connectWriter(ctx)); err == nil {
		err = db.migrate(ctx)
	}
	if err != nil {
		db.Close()
		return nil, err
	}
	return db, nil
}

func (s *sqlite) connect(ctx context.Context) (*sqliteConn, error) {
	conn, err := sqlite3.OpenContext(ctx, s.uri)
	if err != nil {
		return nil, interrupted(ctx, err)
	}
	c, synchronous := &sqliteConn{conn, s.translate, map[string]*sqlite3.Stmt{}}, "FULL"
	if s.opts.Disposable {
		synchronous = "OFF"
	}
	// fullfsync is for macOS, whose plain fsync leaves data in the drive's cache.
	// temp_store keeps it from needing any folder but its own.
	err = c.script(ctx, `PRAGMA busy_timeout=`+strconv.FormatInt(busyTimeout.Milliseconds(), 10)+`; PRAGMA fullfsync=ON; PRAGMA secure_delete=FAST;
		PRAGMA cache_size=-3072; PRAGMA temp_store=MEMORY; PRAGMA synchronous=`+synchronous)
	if err != nil {
		return nil, errors.Join(err, c.close())
	}
	return c, nil
}

func (s *sqlite) connectWriter(ctx context.Context) (err error) {
	if s.writer, err = s.connect(ctx); err != nil {
		return err
	}
	err = s.writer.script(ctx, `PRAGMA journal_mode=WAL; PRAGMA cache_size=-16384;
		PRAGMA wal_autocheckpoint=24576; PRAGMA journal_size_limit=134217728; SELECT 1 FROM sqlite_schema`)
	if err != nil || s.opts.Disposable {
		return err
	}
	file, err := s.writer.FileControl("main", sqlite3.FCNTL_JOURNAL_POINTER) // the SELECT has opened the log
	s.log, _ = file.(*walFile)
	return err
}

// lockWriter lends the writer's connection, until s.writing is unlocked.
func (s *sqlite) lockWriter() error {
	s.writing.Lock()
	if s.writer == nil {
		s.writing.Unlock()
		return errClosed
	}
	return nil
}

func (s *sqlite) translate(statement string) string { return s.tokens.Replace(statement) }

func (s *sqlite) begin(ctx context.Context, _ []tenant.ID) (transaction, error) {
	if err := s.lockWriter(); err != nil {
		return nil, err
	}
	if err := s.writer.exec(ctx, `BEGIN IMMEDIATE`, nil); err != nil {
		s.writing.Unlock()
		return nil, err
	}
	return sqliteTx{s.writer, &s.writing, s.log}, nil
}

func (s *sqlite) classify(err error) error {
	switch {
	case err == nil:
		return nil
	case errors.Is(err, sqlite3.CORRUPT), errors.Is(err, sqlite3.NOTADB):
		return s.corrupt(err)
	case errors.Is(err, sqlite3.FULL):
		return fmt.Errorf("%w: %w", ErrFull, err)
	}
	return err
}

func (s *sqlite) corrupt(cause error) error {
	err := fmt.Errorf("%w: %w", ErrCorrupt, cause)
	if s.opts.OnCorrupt != nil {
		s.opts.OnCorrupt(err)
	}
	return err
}

func (s *sqlite) columns(q Queries, table string) ([]string, error) {
	return all(q, value[string], `SELECT name FROM pragma_table_info($1)`, table)
}

func (s *sqlite) close() error {
	err := s.sqlitePool.close()
	if s.lockWriter() == nil {
		defer s.writing.Unlock()
		err, s.writer = errors.Join(err, s.writer.close()), nil
	}
	return err
}

// Verify reads a whole SQLite catalog and returns ErrCorrupt if it is damaged.
// PostgreSQL looks after its own files.
func (db *DB) Verify(ctx context.Context) error { return db.verify(ctx, `PRAGMA quick_check(1)`) }

func (db *DB) verify(ctx context.Context, check string) error {
	s, ok := db.engine.(*sqlite)
	if !ok {
		return nil
	}
	verdict, err := one(db.Read(ctx), value[string], check)
	if err == nil && verdict != "ok" {
		return s.corrupt(errors.New(verdict))
	}
	return err
}

type sqliteTx struct {
	*sqliteConn
	writing *sync.Mutex
	log     *walFile
}

func (t sqliteTx) insert(ctx context.Context, statement string, args []any) (int64, error) {
	err := t.exec(ctx, statement, args)
	return t.LastInsertRowID(), err
}

func (t sqliteTx) end(ctx context.Context, commit bool) (err error) {
	defer t.writing.Unlock()
	ctx = context.WithoutCancel(ctx)
	if commit {
		err = t.log.during(func() error { return t.exec(ctx, `COMMIT`, nil) })
		if err == nil {
			return nil
		}
	}
	// Most failures have rolled back already, and then this one fails too.
	_ = t.exec(ctx, `ROLLBACK`, nil)
	return err
}

// Package storage is the contract between the store and the places that keep
// its bytes: a directory, or S3. It does no I/O.
//
// The contract is a few small interfaces, and each user takes only the one that
// it needs. Their methods are safe for concurrent use. Names are those of
// package record. An error for something that is not there wraps fs.ErrNotExist.
package storage

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"iter"
	"time"

	"github.com/google/uuid"

	"github.com/cubby/cubby/internal/storage/catalog"
	"github.com/cubby/cubby/internal/storage/record"
	"github.com/cubby/cubby/tenant"
)

// Errors that the store reports as more than a storage error.
var (
	ErrFull        = errors.New("the disk is full, or down to its reserve")
	ErrUnavailable = errors.New("S3 is unavailable")
	ErrBusy        = errors.New("another process holds the writer's lock")
	// ErrOldVersion keeps the store in format 1.
	ErrOldVersion = errors.New("a version of Cubby that knows only format 1 is running on this store")
)

// Service is a back end's life, for whoever opened it.
type Service interface {
	// Health returns why the back end is unusable, or nil.
	Health(ctx context.Context) error
	Stats() Stats
	// Close finishes what was committed. No other call may be in progress.
	Close() error
}

// Locker lets several processes share background work.
type Locker interface {
	// Exclusive runs work unless some process is running work of that name, and
	// reports whether it did.
	Exclusive(ctx context.Context, name string, work func(context.Context) error) (bool, error)
}

// Intake receives bytes before any commit names them.
type Intake interface {
	// Room returns ErrFull unless size more bytes can be stored.
	Room(size int64) error
	// Stage starts a body too large for memory. size is 0 when unknown.
	Stage(ctx context.Context, size int64) (Staging, error)
	// Hold moves body, durably, to a name in record.Held, which becomes
	// body.Staged. There it outlives the process.
	Hold(ctx context.Context, body *Body) error
	// Release ends the caller's use of body, and removes it unless it is Kept.
	Release(body *Body)
}

// Staging is a body on its way in. The caller ends it with Finish or Abort.
type Staging interface {
	io.Writer
	// Finish makes the bytes durable and returns their name.
	Finish() (string, error)
	Abort()
}

// Writer changes what is stored. Only the commit pipeline has one.
type Writer interface {
	// Room returns ErrFull unless size more bytes can be stored.
	Room(size int64) error
	// Prepare readies body to be shared as blob, and sets body.Known. Until
	// Release, the blob is safe from Collect or can be made again from body.
	Prepare(ctx context.Context, blob string, body *Body) error
	// Pressure says how far storage is behind the commits. It is 0 or less while that
	// needs no slowing down, and 1 where Begin has every writer wait.
	Pressure() float64
	// RaiseFormat brings the store to the latest format, for good, or returns
	// ErrOldVersion. Earlier versions then refuse to start on it.
	RaiseFormat(ctx context.Context) error
	// Begin waits for the right to commit, and first finishes the commits of any
	// writer that died.
	Begin(ctx context.Context) (Session, error)
}

// Session is the right to commit, until End.
type Session interface {
	// Behind returns why earlier commits are still not in place, or nil. While
	// they are not, only removals may be committed.
	Behind() error
	// Commit records groups in tx and commits it. With an error nothing is visible,
	// though the commit may yet be found after a crash. Otherwise the caller must
	// publish it. Commits are published in order, and the next Commit may run meanwhile.
	// Only in a [Progress.Pause] may one be published within another.
	Commit(tx *catalog.Tx, groups []Group) (Publish, error)
	End()
}

// Publish makes a commit's changes visible. failed holds, by index, the groups that
// could not be put in place: unless a later commit overrides them, they will be.
//
// It is nil where the changes are visible with their commit.
type Publish func(Progress) (failed map[int]error)

// Progress follows a [Publish].
type Progress struct {
	// Placed is told of each group that readers see before the session ends.
	Placed func(index int)
	// Pause, if set, is called between the slices of a large append. It may commit and
	// publish changes to other tenants.
	Pause func()
}

// Reader answers requests. It sees every commit whose Session has ended.
type Reader interface {
	// File, Tenant and Signing return records that the caller must not change.
	File(ctx context.Context, scope tenant.Scope, id uuid.UUID) (*record.File, error)
	Tenant(ctx context.Context, t tenant.ID) (*record.Tenant, error)
	Signing(ctx context.Context) (*record.Signing, error)
	// Open opens bytes, which stay readable while ctx lasts.
	Open(ctx context.Context, ref Ref) (Object, error)
	// Stamp changes soon after any process commits to a log or a feed. It is cheap to poll.
	Stamp() string
}

// Index keeps the lookup.json files.
type Index interface {
	// Lookup returns a likely id, or an error of package lookup.
	Lookup(scope tenant.Scope, sum record.Sum) (uuid.UUID, error)
	// WriteLookup replaces a scope's lookup.json atomically. It need not be
	// durable before the Indexed change that follows it.
	WriteLookup(ctx context.Context, scope tenant.Scope, write func(io.Writer) error) error
}

// Tree shows the stored files as they are, for rebuilds and checks.
type Tree interface {
	// List returns a folder's entries in no set order. The top folder is ".".
	List(ctx context.Context, folder string) iter.Seq2[fs.DirEntry, error]
	// ReadFile returns a JSON file other than lookup.json.
	ReadFile(ctx context.Context, name string) ([]byte, error)
	Open(ctx context.Context, ref Ref) (Object, error)
	// Flush returns once the stored files hold every commit so far, durably,
	// without help from the catalog.
	Flush(ctx context.Context) error
}

// Replica is a Tree that trails the catalog, which is always right. It has no
// real folders, so one listing is far cheaper than one for each folder.
type Replica interface {
	// Names returns the whole name of every file below a folder.
	Names(ctx context.Context, folder string) iter.Seq2[string, error]
}

// Ref names bytes to read.
type Ref struct {
	// Name is a file's content, a staged or held body, or any stored file.
	Name string
	// Blob is set if the content is shared.
	Blob string
	// Log is set for a log, and Size is how much of it the caller will read.
	Log  bool
	Size int64
}

// FileRef names a file's content.
func FileRef(f *record.File) Ref {
	ref := Ref{Name: f.ContentName(), Log: f.Kind == record.Log, Size: f.Size}
	if !ref.Log {
		ref.Blob = record.BlobName(f.Scope.Tenant, f.Sum)
	}
	return ref
}

// DocumentRef names a document's original, and reports false if it has none.
func DocumentRef(d *record.Document) (Ref, bool) {
	sum, stored := d.Sum()
	return Ref{Name: d.ContentName(), Blob: record.BlobName(d.Tenant, sum), Size: d.Size}, stored
}

// Object is open bytes.
type Object interface {
	io.ReaderAt
	io.Closer
	// Size is what is stored, which for a log may be more than was asked for.
	Size() int64
	// Send copies a range to w by the fastest way.
	Send(w io.Writer, offset, length int64) (int64, error)
}

// Linked is an Object of a back end where a content has a name for each file.
type Linked interface {
	// SameAs reports whether two objects are names of one stored file.
	SameAs(Object) bool
}

// Pieced is an Object that is kept in pieces, and whose Size is only their record.
type Pieced interface {
	// Measure looks at each piece, and returns where the first that is missing or
	// short starts, or else Size.
	Measure() (int64, error)
}

// Stats are a back end's counters.
type Stats struct {
	LockWaits, LockHealings int64
	LockWaitTime            time.Duration
	FreeBytes               int64
}

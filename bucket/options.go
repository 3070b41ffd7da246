package bucket

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/rs/zerolog"

	"github.com/cubby/cubby/internal/content/mediatype"
	"github.com/cubby/cubby/internal/storage/directory"
	"github.com/cubby/cubby/internal/storage/record"
	"github.com/cubby/cubby/tenant"
)

// Options configure [Open]. Only Dir, or Catalog and Storage, must be set.
type Options struct {
	// Dir is the data directory.
	Dir string
	// Catalog (postgres://…) and Storage (s3://bucket/prefix) name a cluster.
	Catalog, Storage string
	// Opening says whether a store may be created. By default it is.
	Opening Opening
	// ReadOnly refuses every write. A data directory then needs neither its
	// catalog nor write permission.
	ReadOnly bool
	// NoBackground leaves document jobs, expiry and the scrub to other
	// processes, as a tool that runs beside a server should.
	NoBackground bool

	Limits Limits
	Images ImageLimits
	// Defaults apply to a tenant until it has settings of its own.
	Defaults tenant.Settings
	// DocumentTypes is the allow-list of documents. Empty means the default list.
	DocumentTypes []string
	// Reserve is the free disk space that new bytes may not use. Zero means
	// 256 MiB or a twentieth of the disk, whichever is less; negative, none.
	Reserve int64
	// ScrubRate is how many bytes a second the scrub reads. Zero means 8 MiB;
	// negative, no scrub.
	ScrubRate int64

	// Logger hears of healing, damage and background work. The zero value logs nothing.
	Logger zerolog.Logger
	// OnCommit is told how many writes shared each commit, and how long it
	// took. Writers wait for it to return.
	OnCommit func(writes int, took time.Duration)
	// SendWebhook makes one try at a delivery, and ends when its context does. Package
	// webhook has one. Without it, deliveries are left to other processes.
	SendWebhook func(context.Context, Delivery) error

	faults directory.Faults
}

// Limits bound what any tenant may store. A zero field takes its default.
type Limits struct {
	// FileSize bounds a file, a log or a document, in bytes.
	FileSize int64
	// NameSize bounds a file's name or a document's title, and MetadataSize a
	// file's metadata keys and values together.
	NameSize, MetadataSize int64
	// AppendSize bounds one batch, and LineSize one line of it.
	AppendSize, LineSize int64
	// OpenUploads bounds a scope's unfinished resumable uploads, each of which is
	// removed after UploadLifetime without progress.
	OpenUploads    int
	UploadLifetime time.Duration
	// LockWait is how long a write waits for another process before [ErrLocked].
	LockWait time.Duration
}

// DefaultLimits returns the limits that apply unless others are given.
func DefaultLimits() Limits {
	return Limits{
		FileSize: 5 << 30, NameSize: 1024, MetadataSize: 8 << 10, AppendSize: 64 << 20, LineSize: 8 << 20,
		OpenUploads: 100, UploadLifetime: 24 * time.Hour, LockWait: 30 * time.Second,
	}
}

// complete checks the options and fills in their defaults.
func (o *Options) complete() error {
	switch {
	case (o.Catalog == "") != (o.Storage == ""):
		return errors.New("a cluster needs both Catalog and Storage")
	case o.Dir == "" && o.Catalog == "":
		return errors.New("no data directory is named")
	}
	if err := o.Defaults.Validate(); err != nil {
		return fmt.Errorf("tenant defaults: %w", err)
	}
	if len(o.DocumentTypes) == 0 {
		o.DocumentTypes = mediatype.DocumentDefaults()
	}
	o.ScrubRate = cmp.Or(o.ScrubRate, 8<<20)
	return cmp.Or(o.Limits.complete(), o.Images.complete())
}

func (l *Limits) complete() error {
	d := DefaultLimits()
	*l = Limits{
		cmp.Or(l.FileSize, d.FileSize), cmp.Or(l.NameSize, d.NameSize), cmp.Or(l.MetadataSize, d.MetadataSize),
		cmp.Or(l.AppendSize, d.AppendSize), cmp.Or(l.LineSize, d.LineSize),
		cmp.Or(l.OpenUploads, d.OpenUploads), cmp.Or(l.UploadLifetime, d.UploadLifetime), cmp.Or(l.LockWait, d.LockWait),
	}
	switch {
	case min(l.FileSize, l.NameSize, l.MetadataSize, l.AppendSize, l.LineSize) < 0, l.OpenUploads < 0, min(l.UploadLifetime, l.LockWait) < 0:
		return errors.New("a limit is negative")
	case max(l.NameSize, l.MetadataSize) > record.MaxLabels:
		return errors.New("the limits on names and metadata can be 1 MiB at most")
	}
	return nil
}

// works reports whether this process takes its share of the background work.
func (o *Options) works() bool { return !o.NoBackground && !o.faults.NoTimers }

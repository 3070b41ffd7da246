package cluster

import (
	"cmp"
	"context"
	"io"
	"time"

	"github.com/google/uuid"

	"github.com/cubby/cubby/internal/storage"
	"github.com/cubby/cubby/internal/storage/disk"
	"github.com/cubby/cubby/internal/storage/ownership"
	"github.com/cubby/cubby/internal/storage/record"
	"github.com/cubby/cubby/internal/storage/s3"
	"github.com/cubby/cubby/internal/storage/walk"
)

const (
	// releaseTime bounds the clearing up after a request.
	releaseTime = 10 * time.Second
	// uploadLife is how long one request may take to send its body. A staged object
	// is given twice that, since S3 dates it from its first part.
	uploadLife = 24 * time.Hour
)

// Room implements [storage.Intake]. A bucket has no end, but may be away.
func (s *Store) Room(int64) error { return s.objects.Err() }

// Stage implements [storage.Intake]. A body of one part stays on this machine,
// since it costs one request to store once its name is known. A larger one streams
// to a staging object, which S3 then copies.
func (s *Store) Stage(ctx context.Context, _ int64) (storage.Staging, error) {
	name := record.Staging + "/" + uuid.NewString()
	return staging{s.objects.NewUpload(ctx, name), s, name}, nil
}

type staging struct {
	*s3.Upload
	s    *Store
	name string
}

// Finish may leave the body in a scratch file. It becomes durable before any
// commit that needs it: in Prepare, in Hold, or as part of that commit.
func (w staging) Finish() (string, error) {
	if w.Local() != nil {
		w.s.local.Store(w.name, w.Upload)
		return w.name, nil
	}
	defer w.Close()
	return w.name, w.Upload.Finish()
}

func (w staging) Abort() { w.Close() }

// scratch returns staged bytes that are on this machine, or nil.
func (s *Store) scratch(name string) *io.SectionReader {
	if upload, ok := s.local.Load(name); ok {
		return upload.(*s3.Upload).Local()
	}
	return nil
}

// place stores body as an object.
func (s *Store) place(ctx context.Context, name string, body *storage.Body) error {
	if body.Staged == "" {
		return s.objects.Put(ctx, name, body.Data)
	}
	if local := s.scratch(body.Staged); local != nil {
		return s.objects.PutLocal(ctx, name, local)
	}
	return s.objects.Copy(ctx, body.Staged, name, body.Size)
}

// Hold implements [storage.Intake].
func (s *Store) Hold(ctx context.Context, body *storage.Body) error {
	name := record.Held + "/" + uuid.NewString()
	if err := s.place(ctx, name, body); err != nil {
		return err
	}
	s.Release(body)
	body.Staged = name
	return nil
}

// Release implements [storage.Intake]. What it fails to clear up expires.
func (s *Store) Release(body *storage.Body) {
	claim, claimed := s.claims.LoadAndDelete(body)
	upload, local := s.local.LoadAndDelete(body.Staged)
	if local {
		upload.(*s3.Upload).Close()
	}
	ctx, cancel := context.WithTimeout(context.Background(), releaseTime)
	defer cancel()
	if claimed {
		_ = s.db.ReleaseClaim(ctx, claim.(int64))
	}
	if body.Staged != "" && !local && !body.Kept {
		_ = s.objects.Delete(ctx, body.Staged)
	}
}

// tidy removes what nodes that died were receiving. None of it was acknowledged.
func (s *Store) tidy(ctx context.Context) error {
	_, err := s.db.Exclusive(ctx, "tidy", func(ctx context.Context) error {
		err := walk.Every(s.objects.Walk(ctx, record.Staging), func(entry s3.Entry) error {
			if time.Since(entry.ModTime()) <= 2*uploadLife {
				return nil
			}
			return s.deleteUnlessUsed(ctx, entry.Path)
		})
		return cmp.Or(err, s.objects.AbortUploads(ctx, time.Now().Add(-uploadLife), ownership.OwnFile))
	})
	return err
}

// keepInQuarantine copies an object, if it exists, before it is replaced or removed.
func (s *Store) keepInQuarantine(ctx context.Context, name string) error {
	size, err := s.objects.Size(ctx, name)
	if err != nil {
		return disk.IgnoreMissing(err)
	}
	// The name is mirrored, so that erasing a user finds what was theirs.
	to := record.Quarantine + "/" + name + "." + time.Now().UTC().Format("20060102t150405.000000z")
	if err := s.objects.Copy(ctx, name, to, size); err != nil {
		return disk.IgnoreMissing(err)
	}
	s.log.Warn().Str("name", name).Str("to", to).Msg("kept in the quarantine")
	return nil
}

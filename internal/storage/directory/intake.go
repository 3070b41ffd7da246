package directory

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"strconv"

	"github.com/google/uuid"
	"golang.org/x/sync/errgroup"

	"github.com/cubby/cubby/internal/storage"
	"github.com/cubby/cubby/internal/storage/disk"
	"github.com/cubby/cubby/internal/storage/record"
)

// While a body arrives, it is handed to the disk every writebackStep bytes, and
// out of the disk's own cache every syncStep. Its last sync then has little left
// to wait for, and neither has a small commit's.
const (
	writebackStep = 4 << 20
	syncStep      = 32 << 20
)

// tempName returns an unused name in this process's staging folder.
func (s *Store) tempName() string {
	return s.staging + "/" + strconv.FormatUint(s.serial.Add(1), 10)
}

// Stage implements [storage.Intake].
func (s *Store) Stage(context.Context, int64) (storage.Staging, error) {
	name := s.tempName()
	f, err := s.fs.Open(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL)
	if err != nil {
		return nil, err
	}
	w := &staging{s: s, name: name, file: f}
	w.syncs.SetLimit(1)
	return w, nil
}

type staging struct {
	s                        *Store
	name                     string
	file                     disk.File
	written, started, synced int64
	// syncs runs one sync at a time, and remembers a failure: the next would not repeat it.
	syncs errgroup.Group
}

func (w *staging) Write(p []byte) (int, error) {
	n, err := w.file.WriteAt(p, w.written)
	w.written += int64(n)
	if err != nil || w.written-w.started < writebackStep {
		return n, err
	}
	w.file.StartSync(w.started, w.written-w.started)
	w.started = w.written
	if w.written-w.synced >= syncStep && w.syncs.TryGo(w.file.Sync) {
		w.synced = w.written
	}
	return n, w.s.Room(0)
}

func (w *staging) Finish() (string, error) {
	err := errors.Join(w.syncs.Wait(), w.file.Sync(), w.file.Close())
	if err == nil {
		err = w.s.fs.SyncDir(w.s.staging)
	}
	if err != nil {
		w.s.discard(w.name)
		return "", err
	}
	return w.name, nil
}

func (w *staging) Abort() {
	_ = w.syncs.Wait() // the bytes are being dropped
	w.file.Close()
	w.s.discard(w.name)
}

// discard removes a staged file. One that stays goes with its process's folder.
func (s *Store) discard(name string) {
	if err := disk.IgnoreMissing(s.fs.Remove(name)); err != nil {
		s.log.Warn().Err(err).Msg("could not remove a staged file")
	}
}

// Prepare implements [storage.Writer]. It reads the blob, because an upload
// must never be linked to bytes that have rotted, and it does so here, where no
// lock is held.
func (s *Store) Prepare(_ context.Context, blob string, body *storage.Body) error {
	if _, err := disk.Glance(s.fs, blob); err != nil {
		return disk.IgnoreMissing(err)
	}
	verdict, err := s.compare(blob, body)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	body.Known = verdict == equal && err == nil
	return err
}

// Hold implements [storage.Intake].
func (s *Store) Hold(_ context.Context, body *storage.Body) error {
	name := record.Held + "/" + uuid.NewString()
	if body.Staged == "" {
		body.Staged = name
		return s.writeDurably(name, body.Data)
	}
	if err := s.fs.Rename(body.Staged, name); err != nil {
		return err
	}
	body.Staged = name
	return s.fs.SyncDir(record.Held)
}

// Release implements [storage.Intake].
func (s *Store) Release(body *storage.Body) {
	if body.Staged != "" && !body.Kept {
		s.discard(body.Staged)
	}
}

package bucket

import (
	"cmp"
	"context"
	"encoding/json"
	"math"
	"slices"
	"strconv"

	"github.com/google/uuid"

	"github.com/cubby/cubby/internal/commit"
	"github.com/cubby/cubby/internal/storage/catalog"
	"github.com/cubby/cubby/internal/storage/fail"
	"github.com/cubby/cubby/tenant"
)

const (
	maxPieces = 1000
	// maxTokenPieces keeps a link's holder from taking all of a user's open uploads.
	maxTokenPieces = 32
)

// JoinUploads makes one upload of partial uploads that have all their bytes, in the
// order given, ready for [Store.FinishUpload]. It takes their bytes over and copies
// none, so a partial upload is joined once. The same call again returns the same upload.
func (s *Store) JoinUploads(ctx context.Context, scope tenant.Scope, ids []string, opts UploadOptions) (Upload, error) {
	settings, err := s.settingsToWrite(ctx, scope)
	if err != nil {
		return Upload{}, err
	}
	if len(ids) == 0 || len(ids) > maxPieces || len(slices.Compact(slices.Sorted(slices.Values(ids)))) != len(ids) {
		return Upload{}, fail.Refuse(ErrInvalid, "Name from 1 to %d partial uploads, each of them once.", maxPieces)
	}
	opts.Partial, opts.Size = false, 0
	whole, err := s.draftUpload(ctx, opts)
	if err != nil {
		return Upload{}, err
	}
	whole.request.Pieces = ids
	if whole.Request, err = json.Marshal(whole.request); err != nil {
		return Upload{}, fail.Explain(err)
	}
	whole.ID = derivedID("join", scope.Folder(), string(whole.Request))
	err = s.commits.Do(ctx, scope.Tenant, commit.Changes, func(b *commit.Batch) error {
		earlier, err := b.Task(scope, catalog.Upload, whole.ID)
		if earlier != nil && err == nil {
			whole, err = parseUpload(earlier)
		} else if err == nil {
			err = s.join(b, scope, whole, tightest(s.opts.Limits.FileSize, settings.MaxFileSize, opts.MaxSize))
		}
		return err
	})
	if err != nil {
		return Upload{}, err
	}
	return whole.describe(), nil
}

func (s *Store) join(b *commit.Batch, scope tenant.Scope, whole *uploadTask, limit int64) error {
	pieces := make([]*uploadTask, len(whole.request.Pieces))
	for i, id := range whole.request.Pieces {
		t, err := findUpload(b.Queries, scope, id)
		switch {
		case err != nil:
			return err
		case t.request.Options.Once != whole.request.Options.Once:
			return errNoUpload()
		case !t.request.Partial:
			return fail.Refuse(ErrInvalid, "The upload %s was not begun as a partial one, so it cannot be joined.", id)
		case t.request.SizeUnknown || t.Received < t.Size:
			return fail.Refuse(ErrInvalid, "The partial upload %s lacks bytes. Finish it first.", id)
		case t.Result != nil:
			return fail.Refuse(ErrInvalid, "The partial upload %s has been joined into another upload. Send its bytes again.", id)
		}
		pieces[i], whole.Size = t, whole.Size+t.Size
	}
	if err := checkSize(whole.Size, limit); err != nil {
		return err
	}
	a, err := b.OpenAccount(scope)
	if err != nil {
		return err
	}
	whole.Expires = b.Now.Add(s.opts.Limits.UploadLifetime)
	if err := b.AddTask(a, whole.Task); err != nil {
		return err
	}
	for _, piece := range pieces {
		if err := b.JoinTask(whole.Task, piece.Task, []byte(whole.ID)); err != nil {
			return err
		}
	}
	return nil
}

// placePiece gives a token's partial upload one of the token's few ids. Together they
// may be twice the limit, since a client that missed an answer begins a piece again.
func placePiece(b *commit.Batch, scope tenant.Scope, t *uploadTask) error {
	limit, token := t.request.MaxSize, t.request.Options.Once
	claim := func(t *uploadTask) int64 {
		if t.request.SizeUnknown {
			return limit
		}
		return t.Size
	}
	total, free := claim(t), ""
	for slot := range maxTokenPieces {
		id := derivedID("piece of", scope.Folder(), token, strconv.Itoa(slot))
		row, err := b.Task(scope, catalog.OpenUpload, id)
		if err != nil {
			return err
		}
		if row == nil {
			free = cmp.Or(free, id)
			continue
		}
		other, err := parseUpload(row)
		if err != nil {
			return err
		}
		total += claim(other)
	}
	if t.ID = free; free == "" {
		return fail.Refuse(ErrQuota, "This link has %d partial uploads, which is the limit. Send the file in fewer.", maxTokenPieces)
	}
	return checkSize(total/2, tightest(limit, math.MaxInt64))
}

// derivedID is an upload's id that the same request arrives at again.
func derivedID(parts ...string) string {
	name := receiptName(parts...)
	return uuid.UUID(name[:16]).String()
}

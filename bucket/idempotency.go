package bucket

import (
	"encoding/binary"
	"strconv"
	"time"

	"github.com/cubby/cubby/internal/commit"
	"github.com/cubby/cubby/internal/storage/catalog"
	"github.com/cubby/cubby/internal/storage/fail"
	"github.com/cubby/cubby/internal/storage/record"
)

// keyLifetime is how long an idempotency key is remembered.
const keyLifetime = 24 * time.Hour

// appendAnswer is an append's receipt, stored in big-endian order. The log's
// labels are left out, so that its size is fixed.
type appendAnswer struct {
	Batch, Log                      record.Sum
	Offset, Records, Size, Modified int64
}

func (a *appending) receipt() [32]byte {
	if a.path != "" {
		return receiptName("append at", strconv.Quote(a.path), a.IdempotencyKey)
	}
	return receiptName("append", a.id.String(), a.IdempotencyKey)
}

func (a *appending) remember(b *commit.Batch, e *commit.Entry) error {
	if a.IdempotencyKey == "" {
		return nil
	}
	f := a.result.File
	answer, err := binary.Append(nil, binary.BigEndian,
		appendAnswer{a.lines.Sum, record.Sum(f.Checksum), a.result.Offset, a.records, f.Size, f.ModifiedAt.UnixMilli()})
	if err != nil {
		return err
	}
	if a.path != "" { // another log may be there by the time of a retry
		answer = append(answer, e.ID[:]...)
	}
	return b.AddReceipt(e, catalog.Receipt{Name: a.receipt(), Answer: answer, Expires: b.Now.Add(keyLifetime)})
}

func (a *appending) replay(b *commit.Batch, owner *commit.Account, log *record.File) (bool, error) {
	if a.IdempotencyKey == "" {
		return false, nil
	}
	stored, err := b.Receipt(owner.Owner, a.receipt(), b.Now)
	if stored == nil || err != nil {
		return false, err
	}
	var first appendAnswer
	if _, err := binary.Decode(stored, binary.BigEndian, &first); err != nil {
		return false, fail.Explain(err)
	}
	if first.Batch != a.lines.Sum {
		return false, fail.Refuse(ErrIdempotencyConflict, "This idempotency key was used for other records. Give each batch its own key.")
	}
	f := describe(log)
	copy(f.ID[:], stored[binary.Size(first):])
	f.Size, f.Checksum, f.ModifiedAt = first.Size, Checksum(first.Log), time.UnixMilli(first.Modified).UTC()
	a.result = AppendResult{File: f, Offset: first.Offset, Records: first.Records, Replayed: true}
	return true, nil
}

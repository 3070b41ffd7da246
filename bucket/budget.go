package bucket

import (
	"context"
	"io"

	"github.com/cubby/cubby/internal/storage/fair"
	"github.com/cubby/cubby/tenant"
)

// A long line of a log is held whole while it is checked or sent. So many calls may
// hold one at a time, and a tenant's only some of them.
const longLines, longLinesOfATenant = 4, 2

// budgeted is a source of lines that waits for its turn before a long one is buffered.
// The caller closes it.
type budgeted struct {
	io.Reader
	ctx      context.Context
	gate     *fair.Gate[tenant.ID]
	tenant   tenant.ID
	reserved bool
}

func (s *Store) budget(ctx context.Context, t tenant.ID, lines io.Reader) *budgeted {
	return &budgeted{Reader: lines, ctx: ctx, gate: &s.longLines, tenant: t}
}

// Reserve implements [ndjson.Budgeted].
func (b *budgeted) Reserve() error {
	err := b.gate.Enter(b.ctx, b.tenant)
	b.reserved = err == nil
	return err
}

func (b *budgeted) close() {
	if b.reserved {
		b.gate.Leave(b.tenant)
	}
}

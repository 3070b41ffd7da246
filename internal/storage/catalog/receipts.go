package catalog

import "time"

// Receipt proves that something was done, and holds what it answered.
type Receipt struct {
	// Name is a hash, so that a client's key takes a fixed space.
	Name    [32]byte
	Answer  []byte
	Expires time.Time
}

// Receipt returns the answer of a scope's receipt that has not expired.
func (q Queries) Receipt(o Owner, name [32]byte, now time.Time) ([]byte, error) {
	return one(q, value[[]byte], `SELECT answer FROM receipts WHERE scope_key = $1 AND name = $2 AND expires > $3`,
		o.ScopeKey, name[:], now.UnixMilli())
}

// AnyReceiptExpired reports whether DeleteExpiredReceipts has work to do.
func (q Queries) AnyReceiptExpired(now time.Time) (bool, error) {
	return one(q, value[bool], `SELECT EXISTS (SELECT 1 FROM receipts WHERE expires <= $1)`, now.UnixMilli())
}

// AddReceipt stores r, over an expired one of the same name.
func (tx *Tx) AddReceipt(o Owner, r Receipt) error {
	return tx.exec(`INSERT INTO receipts (scope_key, name, answer, expires) VALUES ($1, $2, $3, $4)
		ON CONFLICT (scope_key, name) DO UPDATE SET answer = excluded.answer, expires = excluded.expires`,
		o.ScopeKey, r.Name[:], r.Answer, r.Expires.UnixMilli())
}

// DeleteReceipt takes a receipt back.
func (tx *Tx) DeleteReceipt(o Owner, name [32]byte) error {
	return tx.exec(`DELETE FROM receipts WHERE scope_key = $1 AND name = $2`, o.ScopeKey, name[:])
}

// DeleteExpiredReceipts deletes up to limit of them.
func (tx *Tx) DeleteExpiredReceipts(now time.Time, limit int) error {
	return tx.exec(`DELETE FROM receipts WHERE expires <= $1 AND (scope_key, name) IN (
		SELECT scope_key, name FROM receipts WHERE expires <= $1 LIMIT $2)`, now.UnixMilli(), limit)
}

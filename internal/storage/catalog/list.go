package catalog

import (
	"strconv"
	"strings"
	"time"
)

// Order is a column that files can be listed by.
type Order string

// The orders, each of which has an index.
const (
	ByCreated Order = "created"
	ByName    Order = "name"
	BySize    Order = "size"
)

// Listing selects and orders a scope's files.
type Listing struct {
	Order     Order
	Ascending bool
	// After is the last file of the previous page. Only its key and the field
	// of the order count.
	After *File
	// LivingAt leaves out the files that have expired by then, unless it is zero.
	LivingAt time.Time
	Prefix   string
	// Term, unless it is 0, leaves out the files that are not indexed under it. In
	// another order than ByCreated, each query reads all that are.
	Term  int64
	Limit int
}

// ListFiles returns one page.
func (q Queries) ListFiles(o Owner, l Listing) ([]*File, error) {
	column, beyond, direction := "r."+string(l.Order), " < ", " DESC"
	key := "r.key"
	if l.Term != 0 && l.Order == ByCreated {
		column, key = "x.created", "x.file_key"
	}
	if l.Ascending {
		beyond, direction = " > ", ""
	}
	if l.After == nil {
		return q.listWhere(o, l, ` ORDER BY `+column+direction+`, `+key+direction, "")
	}
	// Two seeks: the rest of the tie, then what lies beyond it. SQLite would walk
	// the whole tie for a comparison of (column, key).
	value := map[Order]any{ByCreated: l.After.Created.UnixMilli(), ByName: []byte(l.After.Name), BySize: l.After.Size}[l.Order]
	tied, err := q.listWhere(o, l, ` ORDER BY `+key+direction, column+` = ? AND `+key+beyond+`?`, value, l.After.Key)
	if l.Limit -= len(tied); err != nil || l.Limit == 0 {
		return tied, err
	}
	rest, err := q.listWhere(o, l, ` ORDER BY `+column+direction+`, `+key+direction, column+beyond+`?`, value)
	return append(tied, rest...), err
}

func (q Queries) listWhere(o Owner, l Listing, order, position string, positionArgs ...any) ([]*File, error) {
	var c clauses
	if l.Term == 0 {
		c.add(selectFiles+`WHERE r.scope_key = ?`, o.ScopeKey)
	} else { // the sum keeps the planner off the files' own indexes
		c.add(`SELECT `+fileColumns+` FROM terms x CROSS JOIN files r WHERE x.scope_key = ? AND x.term = ?
			AND r.key = x.file_key AND r.scope_key + 0 = x.scope_key AND r.created + 0 = x.created`, o.ScopeKey, l.Term)
	}
	if position != "" {
		c.add(` AND `+position, positionArgs...)
	}
	if !l.LivingAt.IsZero() {
		c.add(` AND (r.expires IS NULL OR r.expires > ?)`, l.LivingAt.UnixMilli())
	}
	if l.Prefix != "" { // no UTF-8 name holds the byte ff
		c.add(` AND r.name >= ? AND r.name < ?`, []byte(l.Prefix), []byte(l.Prefix+"\xff"))
	}
	c.add(order+` LIMIT ?`, l.Limit)
	return q.scanFiles(o, l.Limit, c.text.String(), c.args...)
}

// fewFiles are read too quickly to be worth a turn.
const fewFiles = 8

// scanFiles runs a query for up to limit of a scope's files, in its tenant's turn.
func (q Queries) scanFiles(o Owner, limit int, statement string, args ...any) ([]*File, error) {
	if q.scans != nil && limit > fewFiles {
		if err := q.scans.Enter(q.ctx, o.Scope.Tenant); err != nil {
			return nil, err
		}
		defer q.scans.Leave(o.Scope.Tenant)
	}
	return all(q, filesOf(o.Scope), statement, args...)
}

// clauses builds a statement, numbering each ? as it goes.
type clauses struct {
	text strings.Builder
	args []any
}

func (c *clauses) add(text string, args ...any) {
	for _, arg := range args {
		c.args = append(c.args, arg)
		text = strings.Replace(text, "?", "$"+strconv.Itoa(len(c.args)), 1)
	}
	c.text.WriteString(text)
}

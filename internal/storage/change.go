package storage

import "github.com/cubby/cubby/internal/storage/record"

// InlineLimit is the size up to which a body stays in memory and travels in its
// commit, where it shares one sync with its neighbours.
const InlineLimit = 128 << 10

// Body is received bytes: in Data, or in the durable file Staged.
type Body struct {
	Size   int64
	Data   []byte
	Staged string
	// Known is set by Prepare if the tenant already had these bytes, sound.
	Known bool
	// Kept is set once a commit needs Staged, which is then no longer the
	// receiver's to remove.
	Kept bool
	// Sum is the SHA-256. It is not part of an intent.
	Sum record.Sum
}

// Op is a kind of change. The values are stored in intents.
type Op byte

// The changes. Each states a result, so that making it twice does no harm.
const (
	// Write makes Name a JSON file that holds Data, atomically.
	Write Op = iota + 1
	// Share makes Name and Blob two names of Body's bytes, atomically.
	Share
	// Extend makes Name a log of Size bytes that holds Extents. With a Body,
	// the log starts anew from it, as a file of its own.
	Extend
	// Remove removes the file Name.
	Remove
	// Collect removes the blob Name, which nothing needs any more.
	Collect
	// RemoveTree removes the folder Name and all below it.
	RemoveTree
	// Mkdir makes the folder Name.
	Mkdir
	// SetAside moves Name, if it exists, to the quarantine.
	SetAside
	// Indexed notes that Name, the lookup.json of the scope with the key Scope,
	// was written.
	Indexed
	// Link makes Name another name of the Size bytes that are stored as From, and
	// as Blob if that is set.
	Link
	// Unlink removes the old Name of what the same group has put elsewhere.
	Unlink
)

// Change is one step of a commit.
type Change struct {
	Op      Op
	Name    string
	Data    []byte
	Body    *Body
	Blob    string
	From    string
	Extents []Extent
	// Size is, for a removal, only a hint of how much it frees.
	Size  int64
	Scope int64
}

// Extent is bytes appended to a log.
type Extent struct {
	Offset int64
	Body   *Body
}

// Group is the changes to one file, in order. After one fails, the rest are not made.
type Group []Change

// Bodies returns every body that the change needs.
func (c *Change) Bodies() []*Body {
	var bodies []*Body
	if c.Body != nil {
		bodies = append(bodies, c.Body)
	}
	for _, e := range c.Extents {
		bodies = append(bodies, e.Body)
	}
	return bodies
}

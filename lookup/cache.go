package lookup

import (
	"bytes"
	"errors"
	"io"
	"slices"
	"sync"
	"time"

	"github.com/google/uuid"
	"github.com/maypok86/otter/v2"
)

// What [Cache.Find] says when it has no id to give.
var (
	// ErrAbsent means that the file, as it is now, lacks the checksum.
	ErrAbsent = errors.New("not in lookup.json")
	// ErrUnknown means that the file is too large to cache, or changes too
	// often to be read again yet.
	ErrUnknown = errors.New("lookup.json was not consulted")
)

const (
	entryBytes = 48  // in memory
	lineBytes  = 107 // as Write writes it
	// restFactor keeps the reading of a busy file to a small share of the time.
	restFactor = 20
	// quickRead is a reading so cheap that it needs no rest.
	quickRead = 1000 * lineBytes
)

// Version tells one state of a file from another.
type Version struct {
	Size     int64
	Modified time.Time
}

// Cache keeps parsed files within a memory budget. It is safe for concurrent use.
type Cache struct {
	tables  *otter.Cache[string, *table]
	maxSize int64
	reading sync.Mutex // one file at a time, which bounds the memory beside the budget
}

type table struct {
	version   Version
	restUntil time.Time
	entries   []Entry // sorted
	damage    error
}

// NewCache returns a cache of about budget bytes. One file may take a quarter.
func NewCache(budget int64) *Cache {
	return &Cache{
		maxSize: budget / 4 / entryBytes * lineBytes,
		tables: otter.Must(&otter.Options[string, *table]{
			MaximumWeight: uint64(max(budget, 1)),
			Weigher:       func(name string, t *table) uint32 { return uint32(256 + len(name) + entryBytes*cap(t.entries)) },
		}),
	}
}

// Find returns the id that the named file gives a checksum, possibly from an
// earlier version of it. It calls open only if it must read the file.
func (c *Cache) Find(name string, current Version, open func() (io.ReadCloser, error), checksum [32]byte) (uuid.UUID, error) {
	if current.Size > c.maxSize {
		return uuid.Nil, ErrUnknown
	}
	t, _ := c.tables.GetIfPresent(name)
	if t.needsReading(current) && c.reading.TryLock() {
		t = readTable(current, open)
		c.tables.Set(name, t)
		c.reading.Unlock()
	}
	if t == nil {
		return uuid.Nil, ErrUnknown
	}
	i, found := slices.BinarySearchFunc(t.entries, Entry{Checksum: checksum}, byChecksum)
	switch {
	case found:
		return t.entries[i].ID, nil
	case !t.is(current):
		return uuid.Nil, ErrUnknown
	case t.damage != nil:
		return uuid.Nil, t.damage
	}
	return uuid.Nil, ErrAbsent
}

func (t *table) is(v Version) bool {
	return t.version.Size == v.Size && t.version.Modified.Equal(v.Modified)
}

func (t *table) needsReading(current Version) bool {
	return t == nil || !t.is(current) && (current.Size <= quickRead || time.Now().After(t.restUntil))
}

func readTable(v Version, open func() (io.ReadCloser, error)) *table {
	start := time.Now()
	r, err := open()
	if err != nil {
		return &table{} // matches no version, so the next Find tries again
	}
	defer r.Close()
	t := &table{version: v, entries: make([]Entry, 0, v.Size/lineBytes+1)}
	for e, err := range Read(r) {
		if err != nil {
			return &table{version: v, damage: err}
		}
		t.entries = append(t.entries, e)
	}
	slices.SortFunc(t.entries, byChecksum)
	t.restUntil = time.Now().Add(restFactor * time.Since(start))
	return t
}

func byChecksum(a, b Entry) int { return bytes.Compare(a.Checksum[:], b.Checksum[:]) }

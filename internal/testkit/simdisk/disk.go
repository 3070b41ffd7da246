// Package simdisk is a disk in memory that keeps no more than [disk.FS]
// promises, for tests to fail and to cut the power of. It knows nothing of the
// layout, and the server does not link it.
//
// A file has the bytes that it shows and the bytes that are stored, and only a
// sync makes them agree. A change to a folder is pending until that folder is
// synced; a rename is one change, to two folders. A failed sync of a file marks
// its sectors clean without storing them, as Linux does, so the next one
// succeeds and stores nothing.
package simdisk

import (
	"maps"
	"math/rand/v2"
	"slices"
	"sync"
	"time"
)

// sector is the unit in which a write is torn.
const sector = 512

// Options choose the kind of file system.
type Options struct{ NoLinks, NoSyncAll bool }

// Disk is a volume. It is safe for concurrent use.
type Disk struct {
	opts Options

	mu      sync.Mutex
	root    *node
	serial  uint64
	pending []change
	dirty   []*node // the files written since the last SyncAll
	// failedSyncs is how SyncAll learns of the failures that others met.
	failedSyncs int
}

// node is a file or a folder.
type node struct {
	inode    uint64
	modified time.Time

	// Copies of a Disk share these slices, so neither is changed in place.
	shown, stored []byte
	dirty         map[int]bool // by sector

	entries       map[string]*node // nil for a file
	storedEntries map[string]storedEntry
}

// storedEntry remembers its change, since changes reach the disk out of order.
type storedEntry struct {
	node   *node // nil once removed
	serial uint64
}

// change is edits to folders that reach the disk together or not at all.
type change struct {
	serial uint64
	edits  []edit
}

type edit struct {
	folder *node
	name   string
	node   *node
}

// New returns an empty disk.
func New(opts Options) *Disk {
	d := &Disk{opts: opts}
	d.root = d.newNode(true)
	return d
}

// Options returns what the disk was made with.
func (d *Disk) Options() Options { return d.opts }

func (d *Disk) newNode(folder bool) *node {
	d.serial++
	n := &node{inode: d.serial, modified: time.Now()}
	if folder {
		n.entries, n.storedEntries = map[string]*node{}, map[string]storedEntry{}
	}
	return n
}

func (d *Disk) change(edits ...edit) {
	for _, e := range edits {
		if delete(e.folder.entries, e.name); e.node != nil {
			e.folder.entries[e.name] = e.node
		}
	}
	d.serial++
	d.pending = append(d.pending, change{d.serial, edits})
}

// storeChanges stores the pending changes that pick chooses.
func (d *Disk) storeChanges(pick func(change) bool) {
	d.pending = slices.DeleteFunc(d.pending, func(c change) bool {
		if !pick(c) {
			return false
		}
		for _, e := range c.edits {
			if e.folder.storedEntries[e.name].serial < c.serial {
				e.folder.storedEntries[e.name] = storedEntry{e.node, c.serial}
			}
		}
		return true
	})
}

// storeSectors gives the stored file a size, and the dirty sectors that pick chooses.
func (n *node) storeSectors(size int, pick func() bool) {
	if len(n.dirty) == 0 && size == len(n.stored) {
		return
	}
	n.stored = resized(n.stored, size)
	for _, i := range slices.Sorted(maps.Keys(n.dirty)) {
		if from, to := i*sector, min((i+1)*sector, size, len(n.shown)); from < to && pick() {
			copy(n.stored[from:to], n.shown[from:to])
		}
	}
	n.dirty = nil
}

func (n *node) sync() { n.storeSectors(len(n.shown), func() bool { return true }) }

func resized(data []byte, size int) []byte {
	out := make([]byte, size)
	copy(out, data)
	return out
}

// Copy returns the disk as the next process finds it after a kill: all is
// there, and what was not synced still is not.
func (d *Disk) Copy() *Disk {
	d.mu.Lock()
	defer d.mu.Unlock()
	copies := map[*node]*node{nil: nil}
	var clone func(*node) *node
	clone = func(n *node) *node {
		if c, ok := copies[n]; ok {
			return c
		}
		c := new(*n)
		copies[n] = c
		c.dirty, c.entries, c.storedEntries = maps.Clone(n.dirty), maps.Clone(n.entries), maps.Clone(n.storedEntries)
		for name, child := range n.entries {
			c.entries[name] = clone(child)
		}
		for name, e := range n.storedEntries {
			c.storedEntries[name] = storedEntry{clone(e.node), e.serial}
		}
		return c
	}
	c := &Disk{opts: d.opts, root: clone(d.root), serial: d.serial}
	for _, p := range d.pending {
		edits := make([]edit, len(p.edits))
		for i, e := range p.edits {
			edits[i] = edit{clone(e.folder), e.name, clone(e.node)}
		}
		c.pending = append(c.pending, change{p.serial, edits})
	}
	for _, n := range d.dirty {
		c.dirty = append(c.dirty, clone(n))
	}
	return c
}

// Cut returns the disk as it is after a power cut. With seed 0, all that was
// not synced is lost. Any other seed keeps a part of it, in no order: some
// changes to folders, some sectors, and some of each file's growth.
func (d *Disk) Cut(seed uint64) *Disk {
	c := d.Copy()
	if seed != 0 {
		rng := rand.New(rand.NewPCG(seed, 0))
		// Names often outlive their bytes, which is the hard case, so each has its own odds.
		names, bytes := 0.3+0.8*rng.Float64(), rng.Float64()
		c.storeChanges(func(change) bool { return rng.Float64() < names })
		for _, n := range c.dirty {
			low, high := min(len(n.shown), len(n.stored)), max(len(n.shown), len(n.stored))
			sizes := []int{low, high, high, low + rng.IntN(high-low+1)}
			n.storeSectors(sizes[rng.IntN(len(sizes))], func() bool { return rng.Float64() < bytes })
		}
	}
	c.pending, c.dirty = nil, nil
	c.root.forget()
	return c
}

// forget drops all that is only in memory.
func (n *node) forget() {
	n.shown, n.dirty = n.stored, nil
	clear(n.entries)
	for name, e := range n.storedEntries {
		if e.node != nil {
			n.entries[name] = e.node
			e.node.forget()
		}
	}
}

package directory

import (
	"slices"
	"strings"

	"github.com/cubby/cubby/internal/storage"
)

// result is the last change to a name, with what a replay must know of those
// that it stands for.
type result struct {
	storage.Change
	// suspect is set if the name was to be set aside first.
	suspect bool
	// undone is set if an append to it was taken back, and may have left bytes.
	undone bool
}

// results reduces a history to the last state of each name. Replaying the
// history itself would show other processes' readers states that have passed.
func results(history []storage.Change) []result {
	all, latest := make([]result, len(history)), map[string]int{}
	bodies := map[string]*storage.Body{} // of the blobs that the history stores
	drop := func(name string) {
		if i, ok := latest[name]; ok {
			all[i].Op = 0
			delete(latest, name)
		}
	}
	for i, change := range history {
		var earlier result
		if at, ok := latest[change.Name]; ok {
			earlier = all[at]
		}
		c := result{
			Change: change, suspect: earlier.suspect || earlier.Op == storage.SetAside,
			undone: earlier.undone || change.Op == storage.Extend && len(change.Extents) == 0,
		}
		switch {
		case c.Op == storage.Share:
			drop(c.Blob)
			bodies[c.Blob] = c.Body
		case c.Op == storage.Link && bodies[c.Blob] != nil:
			c.Op, c.Body = storage.Share, bodies[c.Blob]
		case c.Op == storage.Link && c.Blob == "":
			if at, ok := latest[c.From]; ok {
				c.carry(&all[at])
			}
		case c.Op == storage.RemoveTree:
			for name := range latest {
				if strings.HasPrefix(name, c.Name+"/") {
					drop(name)
				}
			}
		case c.Op == storage.Extend && c.Body == nil && (earlier.Op == storage.Extend || earlier.Op == storage.Link):
			c.Op, c.From, c.Body = earlier.Op, earlier.From, earlier.Body
			c.Extents = append(extentsBefore(earlier.Extents, c.Size), c.Extents...)
		}
		drop(c.Name)
		all[i], latest[c.Name] = c, i
	}
	return slices.DeleteFunc(all, func(c result) bool { return c.Op == 0 })
}

// carry takes over the writes to a log under its old name, which the next change drops.
func (c *result) carry(old *result) {
	if old.Op != storage.Extend && old.Op != storage.Link {
		return
	}
	c.Body, c.Extents, c.undone = old.Body, slices.Clip(old.Extents), old.undone
	if c.Body != nil {
		c.Op = storage.Extend
	}
}

// extentsBefore leaves out the extents that were undone.
func extentsBefore(extents []storage.Extent, size int64) []storage.Extent {
	for len(extents) > 0 && extents[len(extents)-1].Offset >= size {
		extents = extents[:len(extents)-1]
	}
	return extents
}

// Package terms turns a file's type and metadata into numbers that an index can hold.
// A file that passes a filter has the filter's term. The converse may fail, so whoever
// asks the index still tests each file.
package terms

import (
	"crypto/sha256"
	"encoding/binary"
	"slices"

	"golang.org/x/text/unicode/norm"

	"github.com/cubby/cubby/internal/content/mediatype"
	"github.com/cubby/cubby/internal/content/spelling"
)

// Version must rise whenever a term changes, as it does when a type gains an alias.
// Indexes of another version are then made again.
const Version = 1

// Of returns a file's terms, sorted.
func Of(mediaType string, metadata map[string]string) []int64 {
	var all []int64
	for _, pattern := range mediatype.Patterns(mediaType) {
		all = append(all, hash("type", pattern))
	}
	for key, value := range metadata {
		all = append(all, Entry(key, value))
	}
	slices.Sort(all)
	return slices.Compact(all)
}

// Type returns the term of a type or a family, or 0 for a pattern that every type passes.
func Type(pattern string) int64 {
	if pattern = mediatype.Usual(pattern); pattern == "" || pattern == "*/*" {
		return 0
	}
	return hash("type", pattern)
}

// Entry returns the term of a metadata entry.
func Entry(key, value string) int64 { return hash("="+spelling.Fold(key), norm.NFC.String(value)) }

// hash is never 0.
func hash(name, value string) int64 {
	sum := sha256.Sum256([]byte(name + "\x00" + value))
	return int64(binary.BigEndian.Uint64(sum[:]) | 1)
}

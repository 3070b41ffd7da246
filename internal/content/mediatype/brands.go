package mediatype

import (
	"encoding/binary"
	"slices"
	"strings"
)

// byBrands tells apart the formats in the container of MP4, which lists the brands
// that a file conforms to. mimetype reads only the first, and has found general.
func byBrands(head []byte, general string, c claims) string {
	if len(head) < 12 || string(head[4:8]) != "ftyp" {
		return general
	}
	brands := []string{string(head[8:12])}
	end := min(int64(binary.BigEndian.Uint32(head)), int64(len(head)), 256)
	for i := int64(16); i+4 <= end; i += 4 {
		brands = append(brands, string(head[i:i+4]))
	}
	has := func(prefixes ...string) bool {
		return slices.ContainsFunc(brands, func(brand string) bool {
			return slices.ContainsFunc(prefixes, func(prefix string) bool { return strings.HasPrefix(brand, prefix) })
		})
	}
	switch {
	case has("avif", "avis"):
		return avif
	case general == heif:
		return heif
	case has("heic", "heix", "hevc", "hevx"):
		return heic
	case has("mif1", "mif2", "msf1", "miaf"):
		return heif
	case has("crx "):
		return cr3
	case has("iso", "mp4", "avc1", "dash", "3gp", "M4", "qt"):
		return mp4
	}
	// Brands that we do not know contradict no picture that this container can hold.
	claim := canonical(c.pick(func(claim string) bool {
		f := byName[claim]
		return f == nil && topLevel(claim) == "image" || f != nil && (f.name == avif || f.name == cr3 || f.family == "heif" || f.family == "mp4")
	}))
	switch f := byName[claim]; {
	case claim == "", f != nil && f.family == "mp4":
		return mp4
	case f == nil:
		return unknown
	}
	return claim
}

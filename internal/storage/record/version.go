package record

import "maps"

// VersionedAttribute is the one attribute that is the store's own. A file or a
// marker has it if it came to its path while versioning was on.
const VersionedAttribute = "versioned"

// Versioned reports whether the file has [VersionedAttribute].
func (f *File) Versioned() bool { return f.Attributes[VersionedAttribute] != "" }

// AsVersioned returns the file with [VersionedAttribute], or without.
func (f *File) AsVersioned(versioned bool) *File {
	if f.Versioned() == versioned {
		return f
	}
	changed := *f
	changed.Attributes = map[string]string{}
	maps.Copy(changed.Attributes, f.Attributes)
	if changed.Attributes[VersionedAttribute] = "true"; !versioned {
		delete(changed.Attributes, VersionedAttribute)
	}
	if len(changed.Attributes) == 0 {
		changed.Attributes = nil
	}
	return &changed
}

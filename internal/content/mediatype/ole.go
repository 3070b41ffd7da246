package mediatype

import "encoding/binary"

const (
	oleSignature = "\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"
	oleEntrySize = 128

	// msiClass starts the class id of a Windows Installer package.
	msiClass = "\x84\x10\x0c\x00\x00\x00\x00\x00\xc0"

	maxOLEEntries = 4096
)

// oleType tells compound files apart by the streams at their top level. Deeper
// ones belong to embedded objects, such as a sheet inside a letter.
func oleType(src *source, c claims) string {
	file := openOLE(src)
	root := file.entry(0)
	if root == nil {
		return ole
	}
	if hasPrefix(root[80:], msiClass) {
		return "application/x-msi"
	}
	pending := []int64{le32(root[76:])}
	for visits := 0; len(pending) > 0 && visits < maxOLEEntries; visits++ {
		entry := file.entry(pending[0])
		pending = pending[1:]
		if entry == nil {
			continue
		}
		switch oleName(entry) {
		case "WordDocument":
			return doc
		case "Workbook", "WORKBOOK", "Book":
			return xls
		case "PowerPoint Document":
			return ppt
		case "__properties_version1.0":
			return "application/vnd.ms-outlook"
		case "EncryptedPackage":
			// An Office file with a password does not show which kind it is.
			if claim := c.pick(isOfficeXML); claim != "" {
				return canonical(claim)
			}
		}
		pending = append(pending, le32(entry[68:]), le32(entry[72:]))
	}
	return ole
}

func isOfficeXML(name string) bool {
	f := byName[name]
	return f != nil && f.class == office && f.family != ""
}

func oleName(entry []byte) string {
	var name []rune
	for i := 0; i < 64 && le16(entry[i:]) != 0; i += 2 {
		name = append(name, rune(binary.LittleEndian.Uint16(entry[i:])))
	}
	return string(name)
}

// oleFile follows the chain of directory sectors only as far as it is needed.
type oleFile struct {
	src        *source
	header     []byte
	sectorSize int64
	directory  []int64 // the sector numbers found so far; empty if the header is bad
}

func openOLE(src *source) oleFile {
	f := oleFile{src: src, header: src.at(0, 512)}
	if f.header != nil {
		if shift := le16(f.header[30:]); shift == 9 || shift == 12 {
			f.sectorSize = 1 << shift
			f.directory = []int64{le32(f.header[48:])}
		}
	}
	return f
}

// entry returns a directory entry, or nil if it cannot be reached.
func (f *oleFile) entry(id int64) []byte {
	if len(f.directory) == 0 || id >= maxOLEEntries {
		return nil
	}
	index, within := id*oleEntrySize/f.sectorSize, id*oleEntrySize%f.sectorSize
	for int64(len(f.directory)) <= index {
		f.directory = append(f.directory, f.next(f.directory[len(f.directory)-1]))
	}
	return f.read(f.directory[index], within, oleEntrySize)
}

// next returns the sector that follows in its chain, or -1.
func (f *oleFile) next(sector int64) int64 {
	const inHeader = 109 // allocation sectors listed in the header; a chain lists the rest
	perSector := f.sectorSize / 4
	if sector < 0 || sector > f.src.size/f.sectorSize {
		return -1
	}
	var table int64
	if index := sector / perSector; index < inHeader {
		table = le32(f.header[76+4*index:])
	} else {
		list := le32(f.header[68:])
		for index -= inHeader; index >= perSector-1 && list >= 0; index -= perSector - 1 {
			list = f.number(list, perSector-1)
		}
		table = f.number(list, index)
	}
	return f.number(table, sector%perSector)
}

func (f *oleFile) number(sector, index int64) int64 {
	if b := f.read(sector, 4*index, 4); b != nil {
		return le32(b)
	}
	return -1
}

func (f *oleFile) read(sector, offset, n int64) []byte {
	if sector < 0 {
		return nil
	}
	// The whole sector, so that its other entries need no further read.
	if b := f.src.at((sector+1)*f.sectorSize, f.sectorSize); b != nil {
		return b[offset : offset+n]
	}
	return nil
}

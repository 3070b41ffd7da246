package mediatype

import (
	"bytes"
	"compress/flate"
	"encoding/binary"
	"io"
	"math"
	"strings"
)

const (
	zipEntry     = "PK\x03\x04"
	zipSpanned   = "PK\x07\x08"
	zipDirectory = "PK\x01\x02"
	zipEnd       = "PK\x05\x06"
	zip64End     = "PK\x06\x06"
	zip64Locator = "PK\x06\x07"

	// maxDirectory is room for some ten thousand entries. archive/zip is not
	// used because it holds every entry, however many an upload has.
	maxDirectory = 1 << 20
)

func le16(b []byte) int64 { return int64(binary.LittleEndian.Uint16(b)) }
func le32(b []byte) int64 { return int64(binary.LittleEndian.Uint32(b)) }
func le64(b []byte) int64 { return int64(binary.LittleEndian.Uint64(b)) }

// zipType tells the formats built on zip by the names in the central directory,
// so the order of the entries does not matter.
func zipType(src *source) string {
	var (
		document, labelled     string
		contentTypes, manifest bool
		classes, android       bool
		labelEntry             []byte
	)
	dir := centralDirectory(src)
	for len(dir) >= 46 && hasPrefix(dir, zipDirectory) {
		nameEnd := 46 + le16(dir[28:])
		end := nameEnd + le16(dir[30:]) + le16(dir[32:])
		if end > int64(len(dir)) {
			break
		}
		// Some Windows libraries write backslashes, and Office reads names in any case.
		switch name := strings.TrimLeft(strings.ToLower(strings.ReplaceAll(string(dir[46:nameEnd]), `\`, "/")), "/"); {
		case name == "mimetype":
			labelEntry = dir[:46]
		case name == "[content_types].xml":
			contentTypes = true
		case name == "meta-inf/manifest.mf":
			manifest = true
		case name == "androidmanifest.xml":
			android = true
		case strings.HasSuffix(name, ".class"):
			classes = true
		case strings.HasPrefix(name, "word/document"):
			document = docx
		case strings.HasPrefix(name, "xl/workbook"):
			document = xlsx
		case strings.HasPrefix(name, "ppt/presentation"):
			document = pptx
		}
		dir = dir[end:]
	}
	if labelEntry != nil {
		labelled = zipLabel(src, labelEntry)
	}
	switch {
	case android:
		return apk
	case manifest && classes:
		return jar
	case contentTypes && document != "":
		return document
	case labelled == epub, strings.HasPrefix(labelled, odf):
		return labelled
	}
	return zip
}

// centralDirectory returns the start of the directory, or nil if there is none.
func centralDirectory(src *source) []byte {
	const endSize, locatorSize = 22, 20
	n := min(src.size, locatorSize+endSize+math.MaxUint16) // a comment may follow the end record
	tail := src.at(src.size-n, n)
	i := bytes.LastIndex(tail, []byte(zipEnd))
	if i < 0 || len(tail)-i < endSize {
		return nil
	}
	size, offset := le32(tail[i+12:]), le32(tail[i+16:])
	if i >= locatorSize && hasPrefix(tail[i-locatorSize:], zip64Locator) {
		if end := src.at(le64(tail[i-locatorSize+8:]), 56); hasPrefix(end, zip64End) {
			size, offset = le64(end[40:]), le64(end[48:])
		}
	}
	return src.at(offset, min(size, maxDirectory))
}

// zipLabel reads the entry in which OpenDocument and EPUB name their type. It
// should be first and uncompressed, but is neither in a file that was repacked.
func zipLabel(src *source, entry []byte) string {
	const maxLabel = 256
	offset := le32(entry[42:])
	local := src.at(offset, 30)
	if !hasPrefix(local, zipEntry) {
		return ""
	}
	size := min(le32(entry[20:]), maxLabel)
	label := src.at(offset+30+le16(local[26:])+le16(local[28:]), size)
	if le16(entry[10:]) != 0 {
		// A damaged stream gives a label that matches nothing.
		label, _ = io.ReadAll(io.LimitReader(flate.NewReader(bytes.NewReader(label)), maxLabel))
	}
	return parseDeclared(string(label))
}

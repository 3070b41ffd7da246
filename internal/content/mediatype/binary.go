package mediatype

import (
	"bytes"
	"cmp"
	"slices"

	"github.com/gabriel-vasile/mimetype"
	"github.com/h2non/filetype/matchers"
)

// matcher is a signature that mimetype lacks, or that must be tried before its own.
type matcher struct {
	name  string
	match func([]byte) bool
}

// before holds what mimetype would take for something else. It finds a PDF
// anywhere near the start, so no program may wait for it. Filetype's matchers are
// named one by one because filetype.Match tries them in a random order.
var before = []matcher{
	{"application/x-executable", matchers.Elf},
	{"application/wasm", matchers.Wasm},
	{exe, isWindowsProgram},
	{dicom, matchers.Dcm},       // its free preamble is often a TIFF header
	{"image/png", matchers.Png}, // an animated one too, so that a list that allows PNG allows it
}

// after holds the formats, and the variants of formats, that mimetype does not know.
var after = []matcher{
	{"audio/flac", matchers.Flac},
	{"video/x-msvideo", matchers.Avi},
	{"application/x-tar", matchers.Tar},
	{"font/ttf", matchers.Ttf},
	{"application/vnd.android.dex", matchers.Dex},
	{"application/x-iso9660-image", matchers.Iso},
	{"audio/wav", startsWith("RF64\xff\xff\xff\xffWAVE", "BW64\xff\xff\xff\xffWAVE")},
	{"audio/aiff", func(b []byte) bool { return len(b) > 12 && hasPrefix(b, "FORM") && hasPrefix(b[8:], "AIFC") }},
	{tiff, startsWith("II+\x00\x08\x00\x00\x00", "MM\x00+\x00\x08\x00\x00")}, // BigTIFF, as large maps and scans are
	{"image/jp2", startsWith("\xff\x4f\xff\x51\x00")},                        // without its container
	{"image/x-olympus-orf", startsWith("IIRO\x08\x00", "IIRS\x08\x00", "MMOR\x00\x00")},
	{"image/x-panasonic-rw2", startsWith("IIU\x00\x18\x00", "IIU\x00\x08\x00")},
	{"image/x-fuji-raf", startsWith("FUJIFILMCCD-RAW")},
	{mpegTS, isTransportStream},
}

func startsWith(prefixes ...string) func([]byte) bool {
	return func(b []byte) bool {
		return slices.ContainsFunc(prefixes, func(prefix string) bool { return hasPrefix(b, prefix) })
	}
}

func firstMatch(list []matcher, head []byte) string {
	for _, m := range list {
		if m.match(head) {
			return m.name
		}
	}
	return ""
}

// printableSignature finds the formats that are not text though they may
// consist of printable characters.
func printableSignature(head []byte) string {
	start := bytes.TrimLeft(bytes.TrimPrefix(head[:min(len(head), 1024)], []byte(markUTF8)), " \t\r\n")
	switch {
	case hasPrefix(start, "%PDF-"):
		return pdf
	case hasPrefix(start, `{\rtf`):
		return rtf
	case hasPrefix(start, "%!PS"):
		return "application/postscript"
	}
	return ""
}

// signature returns the type of content that is not clean text, or "".
func signature(src *source, c claims) string {
	head := src.head
	switch {
	case hasPrefix(head, zipEntry), hasPrefix(head, zipEnd), hasPrefix(head, zipSpanned+zipEntry):
		return zipType(src)
	case hasPrefix(head, oleSignature):
		return oleType(src, c)
	}
	if name := cmp.Or(firstMatch(before, head), taggedAudio(head)); name != "" {
		return name
	}
	name := librarySignature(head, c)
	if name == mp4 || name == heif {
		return byBrands(head, name, c)
	}
	if name == "" {
		return firstMatch(after, head)
	}
	return name
}

// librarySignature returns what mimetype finds, where that can be believed.
func librarySignature(head []byte, c claims) string {
	// mimetype searches all it is given for MP3 frames, which is slow and now
	// and then succeeds in noise. Signatures need far less.
	sample := head[:min(len(head), 512)]
	if claim := canonical(c.declared); claim == "audio/mpeg" || c.named == "audio/mpeg" || claim == pdf || c.named == pdf {
		sample = head // both may have junk in front
	}
	m := mimetype.Detect(sample)
	if m.Parent() == nil {
		return ""
	}
	name := canonical(essence(m.String()))
	switch name {
	case exe: // two letters, and the closer look has said no
		return ""
	case "audio/mpeg", "audio/aac", "image/jxl", "application/zlib", "application/x-cpio", "application/x-dbf":
		// So few bits mark these that noise has them now and then.
		if !hasPrefix(head, "ID3") && c.pick(func(claim string) bool { return canonical(claim) == name }) == "" && !hasTwoFrames(head) {
			return ""
		}
	}
	for ; m != nil; m = m.Parent() {
		if essence(m.String()) == plainText {
			return ""
		}
	}
	return name
}

// isWindowsProgram tells a program from text that starts with MZ by its zeros.
func isWindowsProgram(b []byte) bool {
	return hasPrefix(b, "MZ") && bytes.Contains(b[:min(len(b), 64)], []byte{0})
}

// isTransportStream looks for the sync bytes of four MPEG packets, which
// camcorders prefix with four bytes of time.
func isTransportStream(b []byte) bool {
	const sync = 0x47
	for _, prefix := range [...]int{0, 4} {
		step := 188 + prefix
		if len(b) >= 4*step && b[prefix] == sync && b[prefix+step] == sync && b[prefix+2*step] == sync && b[prefix+3*step] == sync {
			return true
		}
	}
	return false
}

// taggedAudio looks behind an ID3 tag, which both libraries take to mean MP3.
func taggedAudio(b []byte) string {
	if !hasPrefix(b, "ID3") || len(b) < 10 {
		return ""
	}
	end := 10 + (int(b[6])<<21 | int(b[7])<<14 | int(b[8])<<7 | int(b[9]))
	switch rest := b[min(end, len(b)):]; {
	case matchers.Flac(rest):
		return "audio/flac"
	case matchers.Aac(rest):
		return "audio/aac"
	}
	return ""
}

// hasTwoFrames reports whether b starts with an MP3 or AAC frame header that
// comes again within the length of a frame.
func hasTwoFrames(b []byte) bool {
	if len(b) < 4 || b[0] != 0xff {
		return false
	}
	rest := b[4:min(len(b), 2048)]
	for {
		i := bytes.Index(rest, b[:2])
		if i < 0 || i+2 >= len(rest) {
			return false
		}
		const sampleRate = 0x0c
		if rest[i+2]&sampleRate == b[2]&sampleRate {
			return true
		}
		rest = rest[i+2:]
	}
}

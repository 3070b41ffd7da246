package mediatype

import (
	"bytes"
	"encoding/binary"

	"github.com/gabriel-vasile/mimetype"
	"github.com/h2non/filetype/matchers"
)

// signatures lists filetype's matchers in a fixed order. filetype.Match tries
// them in map order, which differs from one run to the next.
var signatures = []struct {
	name  string
	match func([]byte) bool
}{
	{"application/x-executable", matchers.Elf},
	{"application/wasm", matchers.Wasm},
	{"image/jpeg", matchers.Jpeg},
	{"image/png", matchers.Png},
	{"image/gif", func(b []byte) bool { return matchers.Gif(b) && hasPrefix(b, "GIF8") }},
	{"image/webp", matchers.Webp},
	{"image/tiff", matchers.Tiff},
	{"audio/wav", func(b []byte) bool { return matchers.Wav(b) || hasPrefix(b, "RF64\xff\xff\xff\xffWAVE") }},
	{"audio/flac", matchers.Flac},
	{"audio/aiff", matchers.Aiff},
	{"audio/midi", matchers.Midi},
	{"video/x-msvideo", matchers.Avi},
	{"video/x-ms-wmv", matchers.Wmv},
	{"video/x-flv", matchers.Flv},
	{"application/gzip", matchers.Archive[matchers.TypeGz]},
	{"application/x-xz", matchers.Archive[matchers.TypeXz]},
	{"application/x-7z-compressed", matchers.Archive[matchers.Type7z]},
	{"application/vnd.rar", matchers.Rar},
	{"application/x-tar", matchers.Tar},
	{"font/ttf", matchers.Ttf},
	{"image/bmp", isBitmap},
	{exe, isWindowsProgram},
	{mpegTS, isTransportStream},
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
	for _, s := range signatures {
		if s.match(head) {
			return s.name
		}
	}
	if name := taggedAudio(head); name != "" {
		return name
	}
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
	case exe, "image/bmp": // two letters, and the closer look above said no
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

func isBitmap(b []byte) bool {
	if !matchers.Bmp(b) || len(b) < 18 {
		return false
	}
	header := binary.LittleEndian.Uint32(b[14:])
	return header >= 12 && header <= 124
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

// Package mediatype owns what a file's type is: it weighs the content against
// the name and the declared type, and checks the result against allow-lists.
// Its tables are its own, so every host gives the same answer.
package mediatype

import (
	"cmp"
	"io"
	"strings"

	"github.com/gabriel-vasile/mimetype"
)

// Result is what Detect found.
type Result struct {
	// Type is the type to store, without parameters.
	Type string
	// Content is what the bytes are, for allow-lists. Between formats that
	// bytes do not tell apart, such as CSV and Markdown, it follows Type.
	Content string
	// Charset is set for text, such as "utf-8", "utf-16le" or "windows-1252".
	Charset string
	// Contradicted is true if the name has a known extension of another format.
	Contradicted bool
}

// Detect finds the type of size bytes in r. It keeps the declared type, or else
// that of the name's extension, unless the content contradicts it. It reads the
// first 64 KiB, and makes a few more reads for zip and OLE containers. Only r's
// errors are returned.
func Detect(r io.ReaderAt, size int64, name, declared string) (Result, error) {
	buf := headPool.Get().(*[headSize]byte)
	defer headPool.Put(buf)
	src := newSource(r, size, buf[:])
	if src.err != nil {
		return Result{}, src.err
	}

	c := claims{declared: parseDeclared(declared), extension: Extension(name), charset: declaredCharset(declared)}
	c.named = ByExtension(c.extension)
	if IsLog(c.declared) {
		c.declared = canonical(c.declared)
	}
	if size <= 0 {
		return c.ofEmpty(), nil
	}
	content, t := identify(&src, c)
	switch {
	case src.err != nil:
		return Result{}, src.err
	case t.charset != "":
		return c.ofText(t), nil
	}
	return c.ofBinary(content, src.head), nil
}

// identify returns the type of binary content, or else the content as text.
func identify(src *source, c claims) (string, text) {
	if name := printableSignature(src.head); name != "" {
		return name, text{}
	}
	whole := int64(len(src.head)) == src.size
	// Text goes first because many signatures are a few letters: BM, MZ, ID3.
	t := cleanText(src.head, whole)
	if wide := declaredWide(src.head, t, c.charset, whole); wide.charset != "" {
		return "", wide
	}
	if t.charset != "" {
		return "", t
	}
	if name := signature(src, c); name != "" {
		return name, text{}
	}
	return unknown, roughText(src.head, whole, c.pick(isTextType) != "")
}

// claims is what the client said. Each part may be empty.
type claims struct {
	declared  string
	extension string
	named     string // the extension's type
	charset   string // the declared type's parameter, in lower case
}

func isTextType(name string) bool {
	f := byName[name]
	return f != nil && f.isText() || topLevel(name) == "text"
}

// pick returns the first claim that fits, or "". A log's name comes first
// because clients declare logs as JSON or plain text.
func (c claims) pick(fits func(claim string) bool) string {
	order := [...]string{c.declared, c.named}
	if IsLog(c.named) && !IsLog(c.declared) {
		order = [...]string{c.named, c.declared}
	}
	for _, claim := range order {
		if claim != "" && fits(claim) {
			return claim
		}
	}
	return ""
}

// ofEmpty counts no bytes as text, since they are no image or document.
func (c claims) ofEmpty() Result {
	r := Result{Type: c.pick(func(string) bool { return true }), Content: plainText}
	if f := byName[r.Type]; f != nil && f.isText() && f.name != svg {
		r.Content, r.Charset = f.name, utf8Name
	}
	if r.Type == "" {
		r.Type = unknown
	}
	return r
}

func (c claims) ofBinary(content string, head []byte) Result {
	fits := func(claim string) bool { return fitsBinary(claim, content, head) }
	r := Result{Type: c.pick(fits), Content: content}
	if f := byName[r.Type]; f != nil && f.class == playable {
		r.Content = f.name // the same containers hold audio or video
	}
	if r.Type == "" {
		r.Type = cmp.Or(specialFor(c.extension, content), content)
	}
	// Word saves RTF as .doc, and TypeScript shares its extensions with video.
	customary := content == rtf && c.named == doc || content == mpegTS && strings.HasSuffix(c.extension, "ts")
	r.Contradicted = c.named != "" && !fits(c.named) && !customary
	return r
}

func fitsBinary(claim, content string, head []byte) bool {
	actual := byName[content]
	if f := byName[claim]; f != nil {
		return f == actual ||
			actual != nil && f.family != "" && f.family == actual.family ||
			f.name == zip && hasPrefix(head, zipEntry)
	}
	top := topLevel(claim)
	if top == "text" {
		return false
	}
	if known := mimetype.Lookup(claim); known != nil {
		// mimetype tells what a container holds from its start alone, and so misses some.
		container := content == zip || content == ole || content == mp4
		return resolve(claim) == content || isA(mimetype.Detect(head), claim) || container && isA(known, content) ||
			content == unknown && signatureIsOptional(resolve(claim))
	}
	// A type that we cannot check may be built on one that we know, as camera
	// files are on TIFF and many formats on zip, but a picture is no program.
	isMedia := top == "image" || top == "audio" || top == "video"
	switch {
	case !isMedia || actual == nil || actual.class == other:
		return true
	case top == "image":
		return topLevel(content) == "image"
	}
	return actual.class == playable
}

// isA reports whether m is the named type or a special case of it.
func isA(m *mimetype.MIME, name string) bool {
	for ; m != nil; m = m.Parent() {
		if m.Is(name) {
			return true
		}
	}
	return false
}

package mediatype

import (
	"bytes"
	"strings"
)

// opening is the markup with which a text begins, if any.
type opening struct {
	name     string // its type, or ""
	document bool   // the file is such a document, rather than starting with a tag of one
}

// active reports whether a browser would run script in it.
func (o opening) active() bool { return o.name == html || o.name == svg }

// fragmentTags are the HTML elements with which pages without a frame begin.
const fragmentTags = " a article b base br button center details div embed font footer form h1 h2 h3 h4 h5 h6 header hr i" +
	" iframe img input link main meta nav object ol p pre script section span style table template title ul video "

// sniffMarkup goes by the first element. mimetype looks no further than 4 KiB,
// which one licence comment can fill, and calls whatever has a comment HTML.
func sniffMarkup(t text) opening {
	rest, prolog := t.body, false
	for {
		rest = bytes.TrimLeft(rest, " \t\r\n\f")
		switch {
		case !hasPrefix(rest, "<"):
			// Comments that fill all we have read may be hiding a page.
			if len(rest) == 0 && !t.whole && bytes.IndexByte(t.body, '<') >= 0 {
				return opening{name: html}
			}
			return xmlIf(prolog)
		case hasPrefix(rest, "<?php"):
			return opening{name: php}
		case hasPrefix(rest, "<?"):
			prolog = prolog || hasPrefix(rest, "<?xml")
			_, rest, _ = bytes.Cut(rest, []byte(">"))
		case hasPrefix(rest, "<!--"):
			_, rest, _ = bytes.Cut(rest[2:], []byte("-->"))
		case hasPrefix(rest, "<!"):
			if tagName(rest[2:]) == "doctype" && tagName(bytes.TrimLeft(rest[len("<!doctype"):], " \t\r\n")) == "html" {
				return opening{html, true}
			}
			rest = afterDoctype(rest)
		default:
			return firstElement(t, tagName(rest[1:]), prolog)
		}
	}
}

func firstElement(t text, tag string, prolog bool) opening {
	switch local := tag[strings.LastIndexByte(tag, ':')+1:]; {
	case local == "html", !prolog && (tag == "head" || tag == "body" || tag == "frameset"):
		return opening{html, true}
	case local == "svg":
		// Markdown may open with a drawing and go on with text.
		return opening{svg, prolog || !t.whole || bytes.HasSuffix(bytes.TrimSpace(t.body), []byte(">"))}
	case !prolog && tag != "" && strings.Contains(fragmentTags, " "+tag+" "):
		return opening{name: html}
	}
	return xmlIf(prolog)
}

func xmlIf(prolog bool) opening {
	if prolog {
		return opening{xml, true}
	}
	return opening{}
}

// afterDoctype skips a declaration, and the entities it may define in brackets.
func afterDoctype(b []byte) []byte {
	if i := bytes.IndexAny(b, "[>"); i >= 0 && b[i] == '[' {
		_, b, _ = bytes.Cut(b, []byte("]"))
	}
	_, b, _ = bytes.Cut(b, []byte(">"))
	return b
}

// tagName returns the name at the start of b in lower case, or "" if what is
// there is no tag, as in <https://example.com> or <a@example.com>.
func tagName(b []byte) string {
	b = b[:min(len(b), 64)]
	end := bytes.IndexFunc(b, func(r rune) bool { return !isAlphanumeric(r) && !strings.ContainsRune(":_-", r) })
	if end < 0 || !strings.ContainsRune(" \t\r\n\f/>[", rune(b[end])) {
		return ""
	}
	return strings.ToLower(string(b[:end]))
}

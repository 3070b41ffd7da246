package mediatype

import (
	"bytes"
	"cmp"
	"strings"

	"github.com/gabriel-vasile/mimetype"
)

func (c claims) ofText(t text) Result {
	found := sniffMarkup(t)
	fits := func(claim string) bool { return c.fitsText(claim, found, t) }
	declared := borneOut(c.charset, t)
	r := Result{Type: c.pick(fits), Charset: cmp.Or(declared, t.charset), Contradicted: c.named != "" && !fits(c.named)}
	if f := byName[r.Type]; f != nil {
		r.Content = f.name
	} else if c.named != "" && !r.Contradicted {
		r.Content = c.named
	} else {
		r.Content = c.guess(t, found)
	}
	// Markdown and code may open with a tag. Anything else that does is markup,
	// and so is a whole page or drawing under any name.
	if found.active() && (found.document || !c.mayEmbedMarkup()) {
		r.Content = found.name
	}
	if r.Type == "" {
		if r.Type = cmp.Or(specialFor(c.extension, r.Content), r.Content); IsLog(r.Type) {
			r.Type = plainText // only the client can make a file a log
		}
	}
	if IsLog(r.Type) && t.charset == utf8Name {
		r.Charset = utf8Name // what is appended will be
	}
	if r.Charset == legacyName && declared == "" && found.document {
		r.Charset = "" // a guess would override what the document itself declares
	}
	return r
}

func (c claims) mayEmbedMarkup() bool {
	return c.extension == ".note" || c.pick(func(claim string) bool {
		f := byName[claim]
		return f != nil && (f.class == data || f.class == code)
	}) != ""
}

func (c claims) fitsText(claim string, found opening, t text) bool {
	f := byName[claim]
	switch {
	case f == nil:
		if known := mimetype.Lookup(claim); known != nil {
			return isA(known, plainText) || isA(mimetype.Detect(t.body), claim) || !found.active() && signatureIsOptional(resolve(claim))
		}
		top := topLevel(claim)
		return !found.active() || top != "image" && top != "audio" && top != "video"
	case f.name == svg:
		return found.name == svg
	case f.class == prose:
		return !found.active() || !found.document || c.mayEmbedMarkup()
	}
	return f.isText()
}

// guess names text about which the client said nothing that fits.
func (c claims) guess(t text, found opening) string {
	start := bytes.TrimLeft(t.body, " \t\r\n")
	switch {
	case found.name != "":
		return found.name
	case canonical(c.declared) == xls:
		return csv // what Windows declares for a CSV file once Excel is installed
	case hasPrefix(start, "{"), hasPrefix(start, "["), hasPrefix(start, "#!"), hasPrefix(start, "BEGIN:V"):
		for m := mimetype.Detect(t.body); m != nil; m = m.Parent() {
			if f := byName[essence(m.String())]; f != nil && f.isText() && f.class != markup {
				return f.name
			}
		}
	}
	return cmp.Or(tableType(t), plainText)
}

// tableType recognises rows with the same number of fields. mimetype knows no
// semicolons, and takes any two lines with a comma each for a table.
func tableType(t text) string {
	const sampleSize = 1024
	sample := t.body
	if len(sample) > sampleSize {
		sample = sample[:bytes.LastIndexByte(sample[:sampleSize], '\n')+1]
	}
	header, _, _ := bytes.Cut(sample, []byte{'\n'})
	header = bytes.TrimSpace(header)
	for _, separator := range []byte{'\t', ';', ','} {
		// Prose puts a space after its punctuation, and code ends lines with it.
		i := bytes.IndexByte(header, separator)
		if i < 0 || i == len(header)-1 || header[i+1] == ' ' || !isTable(sample, separator) {
			continue
		}
		if separator == '\t' {
			return tsv
		}
		return csv
	}
	return ""
}

func isTable(sample []byte, separator byte) bool {
	var rows, want, got int
	var quoted, filled bool
	for i, c := range sample {
		switch {
		case c == '"':
			quoted = !quoted
		case c == separator && !quoted:
			got++
		}
		filled = filled || !strings.ContainsRune("\r\n\x1a", rune(c))
		if filled && !quoted && (c == '\n' || i == len(sample)-1) {
			if got == 0 || rows > 0 && got != want {
				return false
			}
			rows, want, got, filled = rows+1, got, 0, false
		}
	}
	return rows >= 2
}

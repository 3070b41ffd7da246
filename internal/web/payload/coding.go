package payload

import (
	"compress/gzip"
	"errors"
	"io"
	"path"
	"slices"
	"strings"
)

// contentCoding returns the codings of a Content-Encoding that change the bytes.
func contentCoding(values []string) string {
	if values == nil {
		return ""
	}
	var codings []string
	for coding := range strings.SplitSeq(strings.ToLower(strings.Join(values, ",")), ",") {
		switch coding = strings.TrimSpace(coding); coding {
		case "", "identity":
		case "none", "binary", "8bit", "7bit", "chunked", "utf-8", "utf8", "ascii", "us-ascii", "iso-8859-1":
			// Clients mistake the header for another, and send the bytes as they are.
		case "x-gzip":
			codings = append(codings, "gzip")
		default:
			codings = append(codings, coding)
		}
	}
	return strings.Join(codings, ", ")
}

// KeepArchive leaves the content as it was sent if it is a file that is named or
// declared as being in its Content-Encoding. Many clients set that header for every
// .gz, and inflating it would leave a file that its name misdescribes.
func (p *Reader) KeepArchive(name string, declared ...string) {
	var signs string
	switch p.coding {
	case "gzip":
		signs = ".gz .tgz .gzip .svgz application/gzip application/x-gzip application/x-compressed-tar application/x-gtar application/tar+gzip"
	case "br":
		signs = ".br application/x-brotli"
	case "zstd":
		signs = ".zst .tzst application/zstd"
	case "bzip2":
		signs = ".bz2 .tbz2 application/x-bzip2"
	case "xz":
		signs = ".xz .txz application/x-xz"
	case "compress":
		signs = ".z application/x-compress"
	default:
		return
	}
	for _, claim := range append([]string{path.Ext(name)}, declared...) {
		claim, _, _ = strings.Cut(strings.ToLower(claim), ";")
		if slices.Contains(strings.Fields(signs), strings.TrimSpace(claim)) {
			p.coding = ""
		}
	}
}

// inflater undoes gzip. Its reader bounds what comes out.
type inflater struct {
	source  counter
	plain   *gzip.Reader
	started bool
	err     error
}

func (z *inflater) Read(p []byte) (n int, err error) {
	if !z.started {
		z.started, z.source.allowed = true, 1<<20
		z.plain, z.err = gzip.NewReader(&z.source)
	}
	if z.err == nil {
		n, z.err = z.plain.Read(p)
		// A member for each short line is several times the line's size.
		z.source.allowed += 16 * int64(n)
	}
	switch {
	case z.err == nil, errors.Is(z.err, io.EOF):
		return n, z.err
	case z.source.err != nil:
		return n, z.source.err
	}
	return n, refuse(Invalid, "The content is not the gzip that Content-Encoding announces: %v.", z.err)
}

// counter bounds gzip that yields nothing, and keeps its source's own failure
// apart from what the decoder makes of it.
type counter struct {
	r       io.Reader
	allowed int64
	err     error
}

func (c *counter) Read(p []byte) (n int, err error) {
	if c.allowed < 0 {
		err = refuse(Bloated, "The gzip that Content-Encoding announces is far larger than its content. Send the content plain.")
	} else {
		n, err = c.r.Read(p)
	}
	if c.allowed -= int64(n); err != nil && !errors.Is(err, io.EOF) {
		c.err = err
	}
	return n, err
}

// Package payload reads the content of a request, or of a form's part, as its
// headers describe it: decoded, whole, and equal to every digest that they claim.
// It knows nothing of routes or files.
package payload

import (
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
)

// Fault is the kind of an [Error].
type Fault int

// The faults.
const (
	Invalid  Fault = iota // a header cannot be honoured, or the bytes are not in its encoding
	Mismatch              // the bytes have another digest
	Bloated               // compressed bytes go on and yield next to nothing
)

// Error names the header that the content does not live up to, in words for the client.
type Error struct {
	Fault   Fault
	Message string
}

func (e *Error) Error() string { return e.Message }

func refuse(fault Fault, format string, args ...any) error {
	return &Error{fault, fmt.Sprintf(format, args...)}
}

// Reader is the content. It touches its source only when it is first read, so
// that a refusal can precede "100 Continue". It reports io.EOF only once the
// content has passed every check.
type Reader struct {
	r        io.Reader
	size     int64
	coding   string // the Content-Encoding that is still to be undone
	verified bool
}

// Open reads size bytes (negative if unknown) of source as header describes them.
// Trailer holds the names that were announced to follow the bytes, and by then
// their values.
func Open(source io.Reader, size int64, header, trailer http.Header) (Reader, error) {
	p := Reader{r: source, size: size}
	if size != 0 {
		p.coding = contentCoding(header["Content-Encoding"])
	}
	switch encoding := strings.ToLower(header.Get("Content-Transfer-Encoding")); encoding {
	case "", "binary", "8bit", "7bit":
	case "base64":
		p.r, p.size = unbase64{base64.NewDecoder(base64.StdEncoding, source)}, -1
	default:
		return p, refuse(Invalid, "Content-Transfer-Encoding is %.40q. Send the bytes as they are, or in base64.", encoding)
	}
	claims, err := parseDigests(header)
	if err != nil {
		return p, err
	}
	if late := announced(trailer); claims != nil || late {
		p.r, p.verified = newVerifier(p.r, p.size, claims, trailer, late), true
	}
	return p, nil
}

// Size returns the content's length, or a negative number if only reading tells.
func (p *Reader) Size() int64 {
	if p.coding != "" {
		return -1
	}
	return p.size
}

// Verified reports whether the content has a digest, so that no part of it can be trusted before its end.
func (p *Reader) Verified() bool { return p.verified }

// Coding returns the Content-Encoding that reading would undo, if there is one.
func (p *Reader) Coding() string { return p.coding }

// Expect makes it a fault, which names header, for the bytes as sent to have another length.
func (p *Reader) Expect(header string, size int64) error {
	if p.size < 0 {
		p.r = &measured{r: p.r, header: header, want: size}
	} else if p.size != size {
		return wrongLength(header, size)
	}
	return nil
}

func (p *Reader) Read(b []byte) (int, error) {
	switch p.coding {
	case "":
	case "gzip":
		p.r, p.size, p.coding = &inflater{source: counter{r: p.r}}, -1, ""
	default:
		return 0, refuse(Invalid, "Content-Encoding is %.40q. Send the content plain, or as gzip.", p.coding)
	}
	return p.r.Read(b)
}

type unbase64 struct{ r io.Reader }

func (u unbase64) Read(b []byte) (int, error) {
	n, err := u.r.Read(b)
	if _, corrupt := errors.AsType[base64.CorruptInputError](err); corrupt || errors.Is(err, io.ErrUnexpectedEOF) {
		err = refuse(Invalid, "The content is not the base64 that Content-Transfer-Encoding announces.")
	}
	return n, err
}

type measured struct {
	r          io.Reader
	header     string
	want, have int64
}

func (m *measured) Read(b []byte) (int, error) {
	n, err := m.r.Read(b)
	if m.have += int64(n); m.have > m.want || errors.Is(err, io.EOF) && m.have < m.want {
		return 0, wrongLength(m.header, m.want)
	}
	return n, err
}

func wrongLength(header string, size int64) error {
	return refuse(Invalid, "%s announces %d bytes, and the content has another length. %s", header, size, SendWhole)
}

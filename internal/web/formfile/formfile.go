// Package formfile streams the one file of a multipart form, and collects the
// fields on either side of it.
package formfile

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"mime/multipart"
	"net/http"
	"strings"

	"github.com/cubby/cubby/internal/content/filename"
	"github.com/cubby/cubby/internal/web/payload"
)

// MaxOverhead bounds all that a form holds besides its file.
const MaxOverhead = 256 << 10

// Error says what is wrong with a form, in words for the client.
type Error string

func (e Error) Error() string { return string(e) }

const (
	errNotMultipart = Error(`send multipart/form-data, with a boundary and the file in the field "file"`)
	errNoFile       = Error(`the form has no field "file": send the file in it`)
	errSecondFile   = Error("the form holds a second file: send one file a request")
	errCutShort     = Error("the form ends before its closing boundary: send it again, whole")
	errOverhead     = Error("the form's fields are larger than 256 KiB: send large content as the file")
)

// Form reads as the content of the field "file". It touches the body only when
// it is first read, so a refusal can precede "100 Continue". It reports io.EOF
// only once the whole form has proved sound, and by then its fields are set.
type Form struct {
	Name   string // the file's name
	Type   string // the Content-Type of its part
	Fields map[string]string

	body  *source
	parts *multipart.Reader
	file  io.Reader
	held  int // bytes in Fields
	err   error
}

// New prepares to read a form from body, which has the given Content-Type and
// length (negative if unknown).
func New(body io.Reader, contentType string, length int64) (*Form, error) {
	// mime.ParseMediaType refuses the unquoted boundaries with "=" or "/" that Java and mail libraries write.
	kind, _, _ := strings.Cut(contentType, ";")
	boundary := filename.Parameter(contentType, "boundary")
	if !strings.EqualFold(strings.TrimSpace(kind), "multipart/form-data") || boundary == "" {
		return nil, errNotMultipart
	}
	// mime/multipart reads 4 KiB at a time, which is a system call each.
	if length < 0 || length > 64<<10 {
		body = bufio.NewReaderSize(body, 64<<10)
	}
	// The line break completes a closing boundary that lacks one.
	src := &source{r: io.MultiReader(body, strings.NewReader("\r\n")), allowed: MaxOverhead}
	return &Form{Fields: map[string]string{}, body: src, parts: multipart.NewReader(src, boundary)}, nil
}

func (f *Form) Read(p []byte) (n int, err error) {
	if f.file == nil && f.err == nil {
		if f.err = f.advance(); f.err == io.EOF { //nolint:errorlint // a wrapped io.EOF is a form cut short
			f.err = errNoFile
		}
	}
	for n < len(p) && f.err == nil {
		m, err := f.file.Read(p[n:])
		n += m
		switch {
		case err == io.EOF: // a wrapped io.EOF is a form cut short
			f.err = f.advance()
		case err != nil:
			f.err = f.explain(err)
		}
	}
	return n, f.err
}

// advance reads fields up to the file, or up to the form's end, which is io.EOF.
func (f *Form) advance() error {
	for {
		part, err := f.parts.NextPart()
		if err == io.EOF { // a wrapped one is a form cut short
			return f.finish()
		}
		if err != nil {
			return f.explain(err)
		}
		field, name := filename.FromPart(part.Header.Get("Content-Disposition"))
		switch {
		case field != "file" && name == "":
			if err := f.readField(field, part); err != nil {
				return f.explain(err)
			}
		case f.file != nil:
			return errSecondFile
		case field != "file":
			return Error(fmt.Sprintf(`the form has a file in the field %.64q: send one file, in the field "file"`, field))
		default:
			f.Name, f.Type = name, part.Header.Get("Content-Type")
			content, err := open(exempt{part, f.body}, part)
			content.KeepArchive(f.Name, f.Type)
			f.file = &content
			return err
		}
	}
}

// open reads a part's bytes as its headers describe them.
func open(bytes io.Reader, part *multipart.Part) (payload.Reader, error) {
	content, err := payload.Open(bytes, -1, http.Header(part.Header), nil)
	if value := part.Header.Get("Content-Range"); value != "" && err == nil {
		var size int64
		if size, err = payload.WholeLength(value); err == nil {
			err = content.Expect("Content-Range", size)
		}
	}
	return content, err
}

func (f *Form) readField(name string, part *multipart.Part) error {
	content, err := open(part, part)
	if err != nil {
		return err
	}
	value, err := io.ReadAll(io.LimitReader(&content, MaxOverhead+1))
	if f.held += len(value); f.held > MaxOverhead { // a compressed field is larger than it came
		return errOverhead
	}
	f.Fields[name] = filename.Text(string(value))
	return err
}

// exempt reads the file's bytes, which do not count as the form's overhead.
type exempt struct {
	part *multipart.Part
	body *source
}

func (e exempt) Read(p []byte) (int, error) {
	n, err := e.part.Read(p)
	e.body.allowed += int64(n)
	return n, err
}

// finish reads past the closing boundary, so that a failed transfer is noticed.
func (f *Form) finish() error {
	if _, err := io.Copy(io.Discard, f.body); !errors.Is(err, errCutShort) {
		return err
	}
	return io.EOF
}

// explain prefers the body's own failure to what the parser made of it.
func (f *Form) explain(err error) error {
	if f.body.err != nil {
		return f.body.err
	}
	if _, named := errors.AsType[*payload.Error](err); named || errors.Is(err, errOverhead) {
		return err
	}
	return Error(fmt.Sprintf("the form is malformed: %.200s", err))
}

// source feeds the parser. It never reports io.EOF, which the parser would
// pass on as a proper end if it came in the middle of a part's header.
type source struct {
	r       io.Reader
	allowed int64
	err     error
}

func (s *source) Read(p []byte) (n int, err error) {
	if s.err == nil && s.allowed < 0 {
		s.err = errOverhead
	}
	if s.err != nil {
		return 0, s.err
	}
	n, s.err = s.r.Read(p)
	s.allowed -= int64(n)
	if errors.Is(s.err, io.EOF) {
		s.err = errCutShort
	}
	return n, s.err
}

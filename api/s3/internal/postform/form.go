// Package postform reads the form of a browser's upload to S3, and holds it to
// its policy. Its own errors are a [*problem.Error].
//
// It does not use package formfile, because here the fields decide whether the
// file is read at all, and those after the file do not count.
package postform

import (
	"bufio"
	"errors"
	"io"
	"math"
	"mime"
	"mime/multipart"
	"net/http"
	"strings"

	"github.com/cubby/cubby/api/s3/internal/problem"
	"github.com/cubby/cubby/internal/content/filename"
)

// maxFields bounds what is read of a form before it is known who sent it.
const maxFields = 64 << 10

// Form reads as the content of its file.
type Form struct {
	// Fields are those before the file. Their names have no case, like headers'.
	Fields http.Header

	file              io.Reader
	size, least, most int64
}

// Read reads a form up to its file.
func Read(body io.Reader, contentType string) (*Form, error) {
	kind, params, err := mime.ParseMediaType(contentType)
	if err != nil || kind != "multipart/form-data" || params["boundary"] == "" {
		return nil, problem.MalformedPOSTRequest.With("A POST to a bucket must be multipart/form-data, with a boundary.")
	}
	// mime/multipart reads 4 KiB at a time, which is a system call each.
	limited := &io.LimitedReader{R: bufio.NewReaderSize(body, 64<<10), N: maxFields}
	parts := multipart.NewReader(limited, params["boundary"])
	f := &Form{Fields: http.Header{}, most: math.MaxInt64}
	for f.file == nil {
		switch err := f.readPart(parts); {
		case err == nil:
		case limited.N <= 0:
			return nil, problem.MalformedPOSTRequest.With("The form's fields are larger than %d KiB.", maxFields>>10)
		case err == io.EOF: //nolint:errorlint // a wrapped io.EOF is a form cut short
			return nil, problem.InvalidArgument.With(`The form has no field "file". Send the file in it, after the other fields.`)
		default:
			return nil, malformed(err)
		}
	}
	limited.N = math.MaxInt64
	return f, nil
}

func malformed(err error) error {
	return problem.MalformedPOSTRequest.With("The form is malformed: %.200s.", err)
}

func (f *Form) readPart(parts *multipart.Reader) error {
	part, err := parts.NextRawPart()
	if err != nil {
		return err
	}
	field, name := filename.FromPart(part.Header.Get("Content-Disposition"))
	if strings.EqualFold(field, "file") {
		f.file = part
		if key := f.Fields.Get("Key"); key != "" {
			f.Fields.Set("Key", strings.ReplaceAll(key, "${filename}", name[strings.LastIndexAny(name, `/\`)+1:]))
		}
		return nil
	}
	if f.Fields.Values(field) != nil {
		return errors.New("it has the field " + field + " twice")
	}
	value, err := io.ReadAll(part)
	f.Fields.Set(field, string(value))
	return err
}

// Read holds the file to the sizes that the policy allows.
func (f *Form) Read(p []byte) (int, error) {
	n, err := f.file.Read(p)
	f.size += int64(n)
	ended := err == io.EOF // a wrapped io.EOF is a form cut short
	switch {
	case f.size > f.most:
		return n, problem.EntityTooLarge.With("The file is larger than the %d bytes that the policy allows.", f.most)
	case ended && f.size < f.least:
		return n, problem.EntityTooSmall.With("The file is smaller than the %d bytes that the policy asks for.", f.least)
	case err != nil && !ended:
		return n, malformed(err)
	}
	return n, err
}

package api

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"iter"
	"reflect"
	"strconv"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/cubby/cubby/bucket"
)

const (
	jsonType = "application/json"
	// maxJSON has room for 10,000 checksums, however they are indented.
	maxJSON = 2 << 20
)

func decimal(n int64) string { return strconv.FormatInt(n, 10) }

// readJSON decodes the body into v. An empty body leaves v as it is. The
// Content-Type is not looked at, since curl -d calls everything a form.
func (c *call) readJSON(v any, limit int64) error {
	raw, err := c.jsonText(limit)
	if err != nil || len(raw) == 0 {
		return err
	}
	return decodeJSON(raw, v)
}

// jsonText returns the body as UTF-8, without the white space around it.
func (c *call) jsonText(limit int64) ([]byte, error) {
	tooLarge := func() error { return codeTooLarge.with("The JSON body is larger than the limit of %d bytes.", limit) }
	if c.body.Size() > limit {
		return nil, tooLarge()
	}
	raw, err := io.ReadAll(io.LimitReader(&c.body, limit+1))
	if err != nil {
		return nil, err
	}
	if int64(len(raw)) > limit {
		return nil, tooLarge()
	}
	// Windows tools add a byte-order mark, or write UTF-16.
	raw, _, err = transform.Bytes(unicode.BOMOverride(transform.Nop), raw)
	// The decoder would quietly replace what is not UTF-8.
	if err != nil || !utf8.Valid(raw) {
		return nil, codeInvalidRequest.with("The JSON body is not UTF-8. Save or encode it as UTF-8, and send it again.")
	}
	return bytes.TrimSpace(raw), nil
}

func decodeJSON(raw []byte, v any) error {
	decoder := json.NewDecoder(bytes.NewReader(raw))
	decoder.DisallowUnknownFields()
	err := decoder.Decode(v)
	if mismatch, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		if mismatch.Field == "" {
			return codeInvalidRequest.with("The body must be a JSON object.")
		}
		field := mismatch.Field[strings.LastIndexByte(mismatch.Field, '.')+1:]
		return codeInvalidRequest.with("%s holds a JSON %.40s where %s belongs.", field, mismatch.Value, describe(mismatch.Type))
	}
	if err != nil {
		return codeInvalidRequest.with("The JSON body is wrong: %.200s.", strings.TrimPrefix(err.Error(), "json: "))
	}
	if _, err := decoder.Token(); !errors.Is(err, io.EOF) {
		return codeInvalidRequest.with("The body goes on after its JSON object. Send one object.")
	}
	return nil
}

func describe(t reflect.Type) string {
	switch t.Kind() {
	case reflect.String:
		return "a string"
	case reflect.Bool:
		return "true or false"
	case reflect.Slice:
		return "a list"
	case reflect.Map, reflect.Struct:
		return "an object"
	case reflect.Float64:
		return "a number"
	}
	return "a whole number"
}

func (c *call) reply(status int, v any) error {
	var body bytes.Buffer
	encoder := json.NewEncoder(&body)
	encoder.SetEscapeHTML(false)
	if err := encoder.Encode(v); err != nil {
		return err
	}
	return c.replyBytes(status, body.Bytes())
}

// replyBytes states the length, so that the response is complete for a client
// even while the handler lingers over its unread body.
func (c *call) replyBytes(status int, body []byte) error {
	c.setJSON()
	c.setLength(int64(len(body)))
	c.WriteHeader(status)
	_, err := c.Write(body)
	return err
}

// setJSON forbids caching: the same URL means something else in each scope.
func (c *call) setJSON() {
	c.set("Content-Type", jsonType)
	c.set("Cache-Control", "no-store")
}

// replyFile answers with a file object. More holds further members, each with
// its leading comma.
func (c *call) replyFile(status int, f bucket.File, more string) error {
	body := append(make([]byte, 0, 640), `{"status":"success","file":`...)
	body = append(f.AppendJSON(body), more...)
	return c.replyBytes(status, append(body, "}\n"...))
}

// stream returns a buffer for a response of any length. Until it first fills,
// an error can still replace the response.
func (c *call) stream() *bufio.Writer { return bufio.NewWriterSize(struct{ io.Writer }{c}, 32<<10) }

// replyList streams a JSON array between two pieces of text.
func replyList[T, V any](c *call, before, after string, items iter.Seq2[T, error], view func(T) V) error {
	c.setJSON()
	out := c.stream()
	_, _ = out.WriteString(before + "[") // out keeps its first error for later writes
	separator := ""
	for item, err := range items {
		if err != nil {
			return err
		}
		encoded, err := json.Marshal(view(item))
		if err != nil {
			return err
		}
		_, _ = out.WriteString(separator)
		if _, err := out.Write(encoded); err != nil {
			return err
		}
		separator = ","
	}
	_, _ = out.WriteString("]" + after + "\n")
	return out.Flush()
}

package httpserver

import (
	"net/http"
	"strings"
	"time"
)

// Fields is a response's header as a list, which costs less than a map to fill
// and to send. Its keys are constants in canonical form.
type Fields []Field

// Field is one line of a header.
type Field struct{ Key, Value string }

// Set adds a field, or replaces its value.
func (f Fields) Set(key, value string) Fields {
	for i := range f {
		if f[i].Key == key {
			f[i].Value = value
			return f
		}
	}
	return append(f, Field{key, value})
}

// MoveTo sets the fields in h, and returns the list emptied.
func (f Fields) MoveTo(h http.Header) Fields {
	values := make([]string, len(f))
	for i, field := range f {
		values[i] = field.Value
		h[field.Key] = values[i : i+1 : i+1]
	}
	return f[:0]
}

// WriteHeader is w.WriteHeader, with the fields set on top of w.Header.
func (f Fields) WriteHeader(w http.ResponseWriter, status int) {
	if direct, ok := w.(*response); ok && len(direct.Header()) == 0 {
		direct.writeHead(status, f)
		return
	}
	f.MoveTo(w.Header())
	w.WriteHeader(status)
}

// appendField keeps a value on its line.
func appendField(wire []byte, key, value string) []byte {
	if strings.IndexByte(value, '\n') >= 0 || strings.IndexByte(value, '\r') >= 0 {
		value = strings.NewReplacer("\r", " ", "\n", " ").Replace(value)
	}
	return append(append(append(append(wire, key...), ": "...), value...), "\r\n"...)
}

// AppendTime appends t in [http.TimeFormat], without parsing that layout as
// t.AppendFormat would.
func AppendTime(b []byte, t time.Time) []byte {
	t = t.UTC()
	year, month, day := t.Date()
	if year < 0 || year > 9999 {
		return t.AppendFormat(b, http.TimeFormat)
	}
	hour, minute, second := t.Clock()
	two := func(b []byte, n int) []byte { return append(b, '0'+byte(n/10), '0'+byte(n%10)) }
	b = append(two(append(append(b, t.Weekday().String()[:3]...), ", "...), day), ' ')
	b = two(two(append(append(b, month.String()[:3]...), ' '), year/100), year%100)
	b = two(append(two(append(two(append(b, ' '), hour), ':'), minute), ':'), second)
	return append(b, " GMT"...)
}

package httpserver

import (
	"bytes"
	"net/http"
	"net/textproto"
	"net/url"
	"strconv"
	"strings"

	"golang.org/x/net/http/httpguts"
)

// maxFields bounds the header fields of a plain request.
const maxFields = 64

// headParser recognises plain requests: HTTP/1.1 in its strictest form, with a
// body of a stated length or none. It refuses nothing. What it does not
// recognise is for net/http to serve or to refuse.
type headParser struct {
	// last is the fields of the connection's last request, which the next one
	// mostly repeats.
	last []field
}

type field struct{ line, key, value string }

// parse fills r from the head that starts data, and returns the head's size. It
// returns 0 unless the head is plain and whole.
func (p *headParser) parse(data []byte, r *http.Request) int {
	line, rest, ok := cutLine(data)
	if !ok || !parseRequestLine(line, r) {
		return 0
	}
	for count := 0; count <= maxFields; count++ {
		if line, rest, ok = cutLine(rest); !ok {
			return 0
		}
		if len(line) == 0 {
			clear(p.last[count:])
			if p.last = p.last[:count]; !applyFields(p.last, r) {
				return 0
			}
			return len(data) - len(rest)
		}
		if count < len(p.last) && p.last[count].line == string(line) {
			continue
		}
		f, ok := parseField(string(line))
		if !ok {
			return 0
		}
		if count == len(p.last) {
			p.last = append(p.last, field{})
		}
		p.last[count] = f
	}
	return 0
}

func cutLine(data []byte) (line, rest []byte, ok bool) {
	end := bytes.IndexByte(data, '\n')
	if end < 1 || data[end-1] != '\r' {
		return nil, nil, false
	}
	return data[:end-1], data[end+1:], true
}

func parseRequestLine(line []byte, r *http.Request) bool {
	start, ok := strings.CutSuffix(string(line), " HTTP/1.1")
	method, target, _ := strings.Cut(start, " ")
	switch method {
	case http.MethodGet, http.MethodHead, http.MethodPost, http.MethodPut, http.MethodPatch, http.MethodDelete, http.MethodOptions:
	default:
		return false
	}
	if !ok || !strings.HasPrefix(target, "/") || strings.Contains(target, " ") {
		return false
	}
	var err error
	r.URL, err = url.ParseRequestURI(target)
	r.Method, r.RequestURI, r.Proto, r.ProtoMajor, r.ProtoMinor = method, target, "HTTP/1.1", 1, 1
	return err == nil
}

func parseField(line string) (field, bool) {
	name, value, ok := strings.Cut(line, ":")
	if !ok || !httpguts.ValidHeaderFieldName(name) || !httpguts.ValidHeaderFieldValue(value) {
		return field{}, false
	}
	return field{line, textproto.CanonicalMIMEHeaderKey(name), textproto.TrimString(value)}, true
}

// applyFields gives r its header, and reports whether that leaves it plain.
func applyFields(fields []field, r *http.Request) bool {
	r.Header = make(http.Header, len(fields))
	values := make([]string, len(fields))
	for i, f := range fields {
		earlier := r.Header[f.key]
		switch f.key {
		case "Host":
			if r.Host != "" || f.value == "" || !httpguts.ValidHostHeader(f.value) {
				return false
			}
			r.Host = f.value
			continue
		case "Content-Length":
			length, err := strconv.ParseUint(f.value, 10, 63)
			if err != nil || earlier != nil {
				return false
			}
			r.ContentLength = int64(length)
		case "Connection":
			if r.Close = strings.EqualFold(f.value, "close"); earlier != nil || !r.Close && !strings.EqualFold(f.value, "keep-alive") {
				return false
			}
		case "Transfer-Encoding", "Expect", "Upgrade", "Trailer", "Pragma":
			return false
		}
		if values[i] = f.value; earlier == nil {
			r.Header[f.key] = values[i : i+1 : i+1]
		} else {
			r.Header[f.key] = append(earlier, f.value)
		}
	}
	return r.Host != ""
}

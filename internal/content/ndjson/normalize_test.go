package ndjson_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"
	"testing/iotest"
	"unicode/utf8"

	"golang.org/x/text/encoding/unicode"

	"github.com/cubby/cubby/internal/content/ndjson"
)

const (
	bom     = "\xef\xbb\xbf"
	maxLine = 2 << 20
	clean   = "{\"a\":\"é😀\"}\n[2]\n"
)

func utf16(s string, order unicode.Endianness, mark unicode.BOMPolicy) string {
	out, err := unicode.UTF16(order, mark).NewEncoder().String(s)
	if err != nil {
		panic(err)
	}
	return out
}

func windowsText(s string) string { return utf16(s, unicode.LittleEndian, unicode.UseBOM) }

// normalize also checks that the result does not depend on how reads are cut.
func normalize(t *testing.T, in string, maxLine int64) (string, error) {
	t.Helper()
	var whole, trickled bytes.Buffer
	n, err := ndjson.Normalize(&whole, iotest.DataErrReader(strings.NewReader(in)), maxLine)
	_, err2 := ndjson.Normalize(&trickled, iotest.OneByteReader(strings.NewReader(in)), maxLine)
	if (err == nil) != (err2 == nil) || err == nil && whole.String() != trickled.String() {
		t.Fatalf("whole: %v; byte by byte: %v", err, err2)
	}
	if err == nil && n != int64(strings.Count(whole.String(), "\n")) {
		t.Fatalf("%d records counted in %.80q", n, &whole)
	}
	return whole.String(), err
}

func TestABatchHoweverSavedGivesTheCleanLines(t *testing.T) {
	crlf := strings.ReplaceAll(clean, "\n", "\r\n")
	for name, in := range map[string]string{
		"clean":            clean,
		"CRLF":             crlf,
		"CR CR LF":         strings.ReplaceAll(clean, "\n", "\r\r\n"),
		"lone CR":          strings.ReplaceAll(clean, "\n", "\r"),
		"mark":             bom + clean,
		"joined files":     bom + strings.Replace(clean, "\n", "\n"+bom, 1),
		"blank lines":      "\n \t\n" + strings.ReplaceAll(clean, "\n", "\n\n"),
		"no final newline": strings.TrimSpace(clean),
		"Ctrl-Z":           crlf + "\x1a",
		"UTF-16LE":         windowsText(crlf),
		"UTF-16BE":         utf16(clean, unicode.BigEndian, unicode.UseBOM),
	} {
		if got, err := normalize(t, in, maxLine); got != clean || err != nil {
			t.Errorf("%s: %q, %v", name, got, err)
		}
	}
}

func TestValuesAreNeverReencoded(t *testing.T) {
	for _, in := range []string{
		"",
		"12345678901234567890\n1.10\n\"<&>\"\n{ \"b\":1, \"b\":\"\\u00e9\u2028\" }\n",
		"1\n\"" + strings.Repeat("x", 1<<20) + "\"\n2\n",
		strings.Repeat(clean, 5000),
	} {
		if got, err := normalize(t, in, maxLine); got != in || err != nil {
			t.Errorf("%.40q: %.40q, %v", in, got, err)
		}
	}
}

func TestABadLineIsNamedWithItsCause(t *testing.T) {
	for _, c := range []struct{ in, line, cause string }{
		{"1\n2\nnope\n4\n5\n", "line 3: ", "not valid JSON at column 2"},
		{"1\r\n\r\n{\r\n  \"a\": 1\r\n}\r\n", "line 3: ", "pretty-printed"},
		{"1\r{\"a\":1,\r\"b\":2}", "line 2: ", "pretty-printed"},
		{"{\"a\":\"cut", "line 1: ", "cut short"},
		{"{} {}\n", "line 1: ", "one value"},
		{"{“a”:1}\n", "line 1: ", "'“'"},
		{"1\n\"caf\xe9\"\n", "line 2: ", "0xE9 at column 5 is not UTF-8"},
		{utf16(clean, unicode.LittleEndian, unicode.IgnoreBOM), "line 1: ", "UTF-16 without"},
		{utf16(clean, unicode.BigEndian, unicode.IgnoreBOM), "line 1: ", "UTF-16 without"},
		{windowsText("1\n\"") + "\x00\xd8\"\x00", "line 2: ", "half of a character"},
		{windowsText("1\n2") + "3", "line 2: ", "half of a character"},
		{"\xff\xfe\x00\x001\x00\x00\x00", "line 1: ", "UTF-32"},
		{"\x1f\x8b\x08\x00", "line 1: ", "gzip"},
	} {
		_, err := normalize(t, c.in, maxLine)
		if _, ok := errors.AsType[*ndjson.SyntaxError](err); !ok ||
			!strings.HasPrefix(err.Error(), c.line) || !strings.Contains(err.Error(), c.cause) {
			t.Errorf("%q: %v", c.in, err)
		}
	}
}

type endless struct{ read int }

func (e *endless) Read(p []byte) (int, error) {
	e.read += len(p)
	return copy(p, bytes.Repeat([]byte{'1'}, len(p))), nil
}

func TestTheLineLimitIsExact(t *testing.T) {
	for _, limit := range []int64{5, 32 << 10, 100_000} {
		full := strings.Repeat("1", int(limit))
		if _, err := normalize(t, bom+full+"\r\n"+full, limit); err != nil {
			t.Errorf("limit %d: %v", limit, err)
		}
		_, err := normalize(t, "1\n"+full+"1\n", limit)
		if got, ok := errors.AsType[*ndjson.LineTooLongError](err); !ok || *got != (ndjson.LineTooLongError{Line: 2, Limit: limit}) {
			t.Errorf("limit %d: %v", limit, err)
		}
	}
	var src endless
	if _, err := ndjson.Normalize(io.Discard, &src, maxLine); err == nil || src.read > maxLine+100 {
		t.Errorf("read %d bytes of an endless line: %v", src.read, err)
	}
}

func TestErrorsOfTheStreamsPassThrough(t *testing.T) {
	for _, before := range []string{"", "1\n{\"half", "\xff\xfe", windowsText("1\n[") + "2"} {
		src := io.MultiReader(strings.NewReader(before), iotest.ErrReader(io.ErrUnexpectedEOF))
		if _, err := ndjson.Normalize(io.Discard, src, maxLine); !errors.Is(err, io.ErrUnexpectedEOF) {
			t.Errorf("after %q: %v", before, err)
		}
	}
	broken := io.MultiReader(strings.NewReader("12"), iotest.ErrReader(fmt.Errorf("connection: %w", io.EOF)))
	if _, err := ndjson.Normalize(io.Discard, broken, maxLine); err == nil {
		t.Error("a wrapped EOF was taken for the end of the batch")
	}
	r, w := io.Pipe()
	r.Close()
	if _, err := ndjson.Normalize(w, strings.NewReader(clean), maxLine); !errors.Is(err, io.ErrClosedPipe) {
		t.Errorf("failed write: %v", err)
	}
}

func TestValidateAcceptsOnlyWhatCanBeAppendedTo(t *testing.T) {
	for in, cause := range map[string]string{
		"":                       "",
		bom:                      "",
		bom + "1\r\n\r\n \n2":    "",
		"1\r2\r":                 "line 1: lines end in a lone CR",
		windowsText("1\r\n"):     "line 1: the text is UTF-16",
		"1\n" + bom + "2\n":      "line 2: a byte-order mark",
		"1\n\x1a":                "line 2: not valid JSON",
		"1\n{\"half":             "line 2: the JSON value is incomplete",
		strings.Repeat("1", 101): "line 1: longer than",
	} {
		err := ndjson.Validate(strings.NewReader(in), 100)
		if (err == nil) != (cause == "") || err != nil && !strings.HasPrefix(err.Error(), cause) {
			t.Errorf("%q: %v", in, err)
		}
	}
}

func FuzzNormalize(f *testing.F) {
	for _, seed := range []string{clean, bom + "1\r\n\r2\x1a", windowsText(clean), "{\n}", "\"\xe9\""} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, in string) {
		const limit = 64
		out, err := normalize(t, in, limit)
		if err != nil {
			if text := err.Error(); !strings.HasPrefix(text, "line ") || !utf8.ValidString(text) || strings.ContainsAny(text, "\r\n\x00\x1b") {
				t.Fatalf("error %q", text)
			}
			if ndjson.Validate(strings.NewReader(in), limit) == nil {
				t.Fatalf("a valid log is refused as a batch: %v", err)
			}
			return
		}
		wide := strings.HasPrefix(in, "\xff\xfe") || strings.HasPrefix(in, "\xfe\xff")
		for line := range strings.Lines(out) {
			value, terminated := strings.CutSuffix(line, "\n")
			if !terminated || !json.Valid([]byte(value)) || !wide && !strings.Contains(in, value) {
				t.Fatalf("line %q", line)
			}
		}
		if again, err := normalize(t, out, limit); again != out || err != nil {
			t.Fatalf("%q became %q, %v", out, again, err)
		}
	})
}

func BenchmarkNormalize(b *testing.B) {
	batch := `{"time":"2026-02-20T10:00:00Z","seq":12345,"message":"` + strings.Repeat("x", 143) + "\"}\n"
	var src strings.Reader
	b.SetBytes(int64(len(batch)))
	b.ReportAllocs()
	for b.Loop() {
		src.Reset(batch)
		if _, err := ndjson.Normalize(io.Discard, &src, maxLine); err != nil {
			b.Fatal(err)
		}
	}
}

package ndjson_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"unicode/utf8"

	"github.com/cubby/cubby/internal/content/ndjson"
)

func window(log string, offset, limit, tail int64) (start, next int64, err error) {
	// The bytes beyond size stand for an append that is not committed yet.
	return ndjson.Window(strings.NewReader(log+"\n9\n"), int64(len(log)), offset, limit, tail, maxLine)
}

func TestWindowHoldsWholeLines(t *testing.T) {
	long := strings.Repeat("7", 70_000) + "\n"
	for _, c := range []struct {
		log                 string
		offset, limit, tail int64
		want                string
		next                int
	}{
		{"", 0, 1, 1, "", 0},
		{"1\n2\n3\n", 0, 0, 0, "1\n2\n3\n", 6},
		{"1\n2\n3\n", 2, 1, 0, "2\n", 4},
		{"1\n2\n3\n", 6, 0, 0, "", 6},
		{"1\n2\n3\n", 0, 1, 2, "2\n", 4},
		{"1\n2\n3\n", 4, 0, 9, "3\n", 6},
		{"\n1\n \r\n2\n3\n", 0, 2, 0, "\n1\n \r\n2\n", 8},
		{"1\n2\n\n3\n\n", 0, 0, 2, "2\n\n3\n\n", 8},
		{bom + "1\n", 0, 0, 5, "1\n", 5},
		{bom + "1\n", 3, 0, 0, "1\n", 5},
		{"1\n[2]", 0, 0, 1, "[2]", 5},
		{"1\n[2", 0, 0, 1, "1\n", 2},
		{"1\n[2", 2, 5, 0, "", 2},
		{"[1]\n2\n", 3, 0, 0, "2\n", 6},
		{"[1]\r\n2\n", 3, 0, 0, "2\n", 7},
		{long + long + long, 0, 1, 2, long, 2 * len(long)},
	} {
		start, next, err := window(c.log, c.offset, c.limit, c.tail)
		if err != nil || c.log[start:next] != c.want || next != int64(c.next) {
			t.Errorf("%.20q offset %d limit %d tail %d: [%d, %d), %v", c.log, c.offset, c.limit, c.tail, start, next, err)
		}
	}
}

func TestWindowRefusesOffsetsInsideALineOrOutsideTheLog(t *testing.T) {
	for _, offset := range []int64{-1, 1, 2, 4, 5, 8} {
		if _, _, err := window(bom+"[1]\n", offset, 0, 0); !errors.Is(err, ndjson.ErrOffset) {
			t.Errorf("offset %d: %v", offset, err)
		}
	}
}

func TestAnOverlongLastLineFailsOnlyWindowsThatReachIt(t *testing.T) {
	log := "1\n" + strings.Repeat("2", 2*maxLine)
	if _, next, err := window(log, 0, 1, 0); next != 2 || err != nil {
		t.Errorf("first line: %d, %v", next, err)
	}
	if _, _, err := window(log, 0, 0, 0); !errors.As(err, new(*ndjson.LineTooLongError)) {
		t.Errorf("whole log: %v", err)
	}
}

// ones is a log of any length whose lines are all "1".
type ones struct{ read int }

func (o *ones) ReadAt(p []byte, at int64) (int, error) {
	for i := range p {
		p[i] = "1\n"[(at+int64(i))%2]
	}
	o.read += len(p)
	return len(p), nil
}

func TestWindowCostsWhatItReturns(t *testing.T) {
	const size = 1 << 40
	for _, c := range []struct{ offset, limit, tail, start, next int64 }{
		{0, 0, 0, 0, size},
		{0, 0, 10, size - 20, size},
		{1 << 30, 10, 0, 1 << 30, 1<<30 + 20},
	} {
		var log ones
		start, next, err := ndjson.Window(&log, size, c.offset, c.limit, c.tail, maxLine)
		if err != nil || start != c.start || next != c.next || log.read > 5000 {
			t.Errorf("%+v: [%d, %d), %v after reading %d bytes", c, start, next, err, log.read)
		}
	}
}

func TestWindowReportsALogShorterThanItsSize(t *testing.T) {
	if _, _, err := ndjson.Window(strings.NewReader("1\n2\n"), 9, 0, 0, 0, maxLine); !errors.Is(err, io.ErrUnexpectedEOF) {
		t.Error(err)
	}
}

func TestRecordsCarryTheOffsetToResumeFrom(t *testing.T) {
	long := strings.Repeat("7", 9000)
	text := func(s string) io.Reader { return strings.NewReader(s) }
	for _, c := range []struct {
		src   io.Reader
		start int64
		want  []string
	}{
		{text(bom + "1\r\n\n \n2\n3"), 0, []string{"1@6", "2@11", "3@12"}},
		{text(long + "\n1\n"), 100, []string{long + "@9101", "1@9103"}},
		{text("1\n" + long + long), 0, []string{"1@2", "line 2: longer than the limit of 10000 bytes"}},
		{text(long + long), 2, []string{"a line is longer than the limit of 10000 bytes"}},
		{io.MultiReader(text("1\n2"), iotest.ErrReader(io.ErrClosedPipe)), 0, []string{"1@2", io.ErrClosedPipe.Error()}},
	} {
		var got []string
		for r, err := range ndjson.Records(c.src, c.start, 10_000) {
			if err != nil {
				got = append(got, err.Error())
			} else {
				got = append(got, fmt.Sprintf("%s@%d", r.Line, r.Next))
			}
		}
		if !slices.Equal(got, c.want) {
			t.Errorf("got %.50q, want %.50q", got, c.want)
		}
	}
}

// FuzzWindow compares Window and Records with splitting the whole log in memory.
func FuzzWindow(f *testing.F) {
	f.Add(bom+"1\r\n\n2\n[3", uint16(0), uint8(1), uint8(2))
	f.Add("[1]\r\n \n2\n3", uint16(3), uint8(0), uint8(0))
	f.Add(strings.Repeat(strings.Repeat("1", 99)+"\n", 200), uint16(100), uint8(70), uint8(150))
	f.Fuzz(func(t *testing.T, log string, offset uint16, limit, tail uint8) {
		start, next, err := window(log, int64(offset), int64(limit), int64(tail))
		at := int(offset)
		marked := strings.HasPrefix(log, bom) && (at == 0 || at == len(bom))
		aligned := marked || at == 0 || at == len(log) ||
			at < len(log) && (log[at-1] == '\n' || log[at] == '\n' || strings.HasPrefix(log[at:], "\r\n"))
		if aligned != (err == nil) {
			t.Fatalf("aligned: %v, error: %v", aligned, err)
		}
		if !aligned {
			return
		}
		if marked {
			at = len(bom)
		}
		var want, got []string
		for line := range strings.Lines(log[at:]) {
			whole := strings.HasSuffix(line, "\n") || json.Valid([]byte(line)) && utf8.ValidString(line)
			if whole && strings.Trim(line, " \t\r\n") != "" {
				want = append(want, strings.TrimRight(line, "\r\n"))
			}
		}
		if tail > 0 {
			want = want[max(len(want)-int(tail), 0):]
		}
		if limit > 0 {
			want = want[:min(len(want), int(limit))]
		}
		for r, err := range ndjson.Records(strings.NewReader(log[start:next]), start, maxLine) {
			if _, _, resumeErr := window(log, r.Next, 1, 0); err != nil || resumeErr != nil {
				t.Fatal(err, resumeErr)
			}
			got = append(got, string(r.Line))
		}
		if !slices.Equal(got, want) {
			t.Fatalf("got %q, want %q", got, want)
		}
	})
}

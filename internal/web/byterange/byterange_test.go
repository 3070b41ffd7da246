package byterange_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/cubby/cubby/internal/web/byterange"
)

func TestRangesOfA1000ByteFile(t *testing.T) {
	for _, c := range []struct {
		header, want string
		err          error
	}{
		{"Bytes= 0-0 ,, -1", "[{0 1} {999 1}]", nil},
		{"bytes=990-99999999999999999999999", "[{990 10}]", nil},
		{"bytes=0-1,5000-", "[{0 2}]", nil},
		{"bytes=0-,0-", "[]", nil}, // overlaps may not multiply the response
		{"bytes=" + strings.Repeat("1-1,", 101), "[]", nil},
		{"bytes=1000-", "[]", byterange.ErrUnsatisfiable},
		{"bytes=", "[]", byterange.ErrSyntax},
		{"bytes=5", "[]", byterange.ErrSyntax},
		{"bytes=+1-2", "[]", byterange.ErrSyntax},
		{"bytes=0-1,x", "[]", byterange.ErrSyntax},
	} {
		if got, err := byterange.Parse(c.header, 1000); fmt.Sprint(got) != c.want || !errors.Is(err, c.err) {
			t.Errorf("%.40s: got %v, %v; want %s, %v", c.header, got, err, c.want, c.err)
		}
	}
}

func FuzzRangesStayInsideTheFileAndCostNoMoreThanIt(f *testing.F) {
	f.Add("bytes=0-1,-2,3-", int64(5))
	f.Add("bytes=0-9223372036854775807", int64(1<<63-1))
	f.Add("bytes=-5", int64(0))
	f.Fuzz(func(t *testing.T, header string, size int64) {
		size = max(size, 0)
		ranges, _ := byterange.Parse(header, size)
		left := size
		for _, r := range ranges {
			if left -= r.Length; r.Start < 0 || r.Length < 1 || r.Start > size-r.Length || left < 0 {
				t.Fatalf("%v in %d bytes", ranges, size)
			}
		}
	})
}

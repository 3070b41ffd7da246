package checksum_test

import (
	"slices"
	"testing"

	"github.com/cubby/cubby/api/s3/internal/checksum"
)

func FuzzTheCRCsOfPartsGiveThatOfTheWhole(f *testing.F) {
	f.Add([]byte("123456789"), uint16(3))
	f.Add(slices.Repeat([]byte("cubby"), 30_000), uint16(65_000))
	f.Add([]byte{}, uint16(0))
	f.Fuzz(func(t *testing.T, content []byte, size uint16) {
		for _, algorithm := range []checksum.Algorithm{checksum.CRC32, checksum.CRC32C, checksum.CRC64NVME} {
			sum := func(b []byte) []byte {
				h := algorithm.New()
				h.Write(b)
				return h.Sum(nil)
			}
			var parts []checksum.Part
			for part := range slices.Chunk(content, int(size)+1) {
				parts = append(parts, checksum.Part{Sum: sum(part), Size: int64(len(part))})
			}
			if got, want := algorithm.Whole(append(parts, checksum.Part{Sum: sum(nil)})), checksum.Encode(sum(content)); got != want {
				t.Errorf("%s: got %s, want %s", algorithm, got, want)
			}
		}
	})
}

package e2e

import (
	"fmt"
	"io"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/cubby/cubby/internal/testkit/servertest"
)

func reportUnder(b *testing.B, mib, bar float64, unit string) {
	b.ReportMetric(mib, unit)
	if mib >= bar {
		b.Errorf("%.1f %s, and the bar is %.0f", mib, unit, bar)
	}
}

// BenchmarkUploadMemory reports the server's peak resident memory over its
// whole life, which takes in one upload of 2 GiB.
func BenchmarkUploadMemory(b *testing.B) {
	const size = 2 << 30
	for _, c := range []struct{ name, path, before, after string }{
		{"raw", filesPath, "", ""},
		{"multipart", filesPath + "/form", "--cut-here\r\nContent-Disposition: form-data; name=file\r\n\r\n", "\r\n--cut-here--\r\n"},
	} {
		b.Run(c.name, func(b *testing.B) {
			s := servertest.Start(b, servertest.Options{})
			for b.Loop() {
				body := io.MultiReader(strings.NewReader(c.before), io.LimitReader(rand.NewChaCha8([32]byte{}), size), strings.NewReader(c.after))
				r, err := servertest.Read(s.Open("POST", c.path, body, "x-file-name", "large",
					"Content-Type", "multipart/form-data; boundary=cut-here", "Content-Length", fmt.Sprint(len(c.before)+size+len(c.after))))
				if err != nil || r.Field("file.size") != fmt.Sprint(size) {
					b.Fatal(r, err)
				}
			}
			reportUnder(b, s.MemoryMiB("VmHWM"), 64, "peak-MiB")
		})
	}
}

// BenchmarkFollowerMemory reports how far the server's resident memory rises
// while 1,000 followers of one log each receive 200 batches of 1 KiB.
func BenchmarkFollowerMemory(b *testing.B) {
	s := servertest.Start(b, servertest.Options{})
	id, line := s.Upload(b, "a.ndjson", ""), `"`+strings.Repeat("a", 1021)+"\"\n"
	before := s.MemoryMiB("VmRSS")
	followers := make([]io.Reader, 1000)
	for i := range followers {
		followers[i] = follow(b, s.Client, id)
	}
	for b.Loop() {
		for range 200 {
			s.Do(b, "POST", appendPath(id), line).Want(b, 200)
			for _, follower := range followers {
				expectNext(b, follower, line)
			}
		}
	}
	reportUnder(b, s.MemoryMiB("VmHWM")-before, 100, "added-MiB")
}

package s3

import (
	"fmt"
	"testing"
)

// BenchmarkMultipartMemory reports the server's peak resident memory over its whole
// life, which takes in one upload of 1 GiB, in parts of 8 MiB, ten at a time.
func BenchmarkMultipartMemory(b *testing.B) {
	const bar = 100
	s, part := start(b, false), noise(8<<20)
	client, bucket := s.sdk()
	for n := 0; b.Loop(); n++ {
		must(b, inParts(b.Context(), client, bucket, new(fmt.Sprint("large", n)), 128, func(int) []byte { return part }))
	}
	peak := s.MemoryMiB("VmHWM")
	if b.ReportMetric(peak, "peak-MiB"); peak >= bar {
		b.Errorf("%.1f MiB, and the bar is %d", peak, bar)
	}
}

package servertest

import (
	"fmt"
	"os"
	"strings"
)

// MemoryMiB reads VmRSS (resident now) or VmHWM (its peak) of the server.
func (s *Server) MemoryMiB(field string) float64 {
	s.t.Helper()
	var kib float64
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", s.PID()))
	if err == nil {
		_, value, _ := strings.Cut(string(status), field+":")
		_, err = fmt.Sscan(value, &kib)
	}
	if err != nil {
		s.t.Fatal(err)
	}
	return kib / 1024
}

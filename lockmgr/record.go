package lockmgr

import (
	"bytes"
	"crypto/rand"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"
)

// recordSize is fixed so that a record is overwritten in place, which needs no
// free space on most file systems.
const recordSize = 256

const (
	stateHeld      = "held"
	stateReleased  = "released"
	stateAbandoned = "abandoned"
)

// record is what a lock file holds, as one line of JSON padded with spaces.
type record struct {
	Holder string    `json:"holder"`
	Host   string    `json:"host"`
	PID    int       `json:"pid"`
	Time   time.Time `json:"time"`
	State  string    `json:"state"`
}

// identity describes a new Manager. The random part tells apart Managers that
// share a pid, as the processes of two containers do.
func identity() record {
	program, _ := os.Executable() // both names only inform, and may be empty
	host, _ := os.Hostname()
	return record{
		Holder: plain(filepath.Base(program), 24) + "/" + rand.Text()[:10],
		Host:   plain(host, 64),
		PID:    os.Getpid(),
	}
}

// plain makes s fit the record, at most limit bytes with nothing to escape.
func plain(s string, limit int) string {
	s = strings.Map(func(r rune) rune {
		if r < ' ' || r > '~' || r == '"' || r == '\\' {
			return '_'
		}
		return r
	}, s)
	return s[:min(len(s), limit)]
}

// encode returns the record as of now. seq makes it differ from every earlier
// one even on a coarse clock. The limits in identity make it fit.
func (r record) encode(state string, seq uint64) []byte {
	b := bytes.Repeat([]byte{' '}, recordSize)
	_ = fmt.Appendf(b[:0], `{"holder":"%s","host":"%s","pid":%d,"time":"%s","state":"%s","seq":%d}`,
		r.Holder, r.Host, r.PID, time.Now().UTC().Format(time.RFC3339Nano), state, seq)
	b[recordSize-1] = '\n'
	return b
}

func parseRecord(raw []byte) (record, bool) {
	var r record
	ok := len(raw) == recordSize && json.Unmarshal(bytes.TrimSpace(raw), &r) == nil && r.State != ""
	return r, ok
}

// readRaw returns as much of the record as can be read; a short one is garbled.
func readRaw(f *os.File) []byte {
	b := make([]byte, recordSize)
	n, _ := f.ReadAt(b, recordOffset)
	return b[:n]
}

package cli

import (
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/term"
)

const (
	frameTime = 100 * time.Millisecond
	// A line that is still too long must not wrap: terminals differ on how wide some characters are.
	wrapOff, wrapOn = "\x1b[?7l", "\x1b[?7h"
	eraseBelow      = "\r\x1b[J"
	maxRows         = 4
	// speedFrames is how far back the speed looks.
	speedFrames = 30
)

// progress draws a bar for each transfer under way, and one for all of them.
// The zero progress keeps count and draws nothing.
type progress struct {
	mu     sync.Mutex
	screen *os.File // nil while nothing is drawn
	rows   int      // on the screen now

	files, doneFiles int
	bytes, doneBytes int64 // bytes is 0 if unknown
	active           []*transfer
	moved            atomic.Int64 // over the network, so without what was skipped
	samples          []int64      // of moved, one a frame
}

// transfer is one file's part in the progress.
type transfer struct {
	p       *progress
	name    string
	size    int64
	at      atomic.Int64
	started atomic.Bool
}

// showProgress draws the progress of so much work, if someone is watching.
func (s *Session) showProgress(files int, bytes int64) {
	p := s.progress
	p.files, p.bytes = files, bytes
	if !isTerminal(s.stderr) || os.Getenv("TERM") == "dumb" {
		return
	}
	p.screen = s.stderr
	go func() {
		for range time.Tick(frameTime) {
			if !p.frame() {
				return
			}
		}
	}()
}

func (p *progress) begin(name string, size int64) *transfer {
	t := &transfer{p: p, name: printable(name), size: size}
	p.mu.Lock()
	defer p.mu.Unlock()
	p.active = append(p.active, t)
	return t
}

func (t *transfer) set(at int64) {
	// The first figure of a resumed upload is no measure of speed.
	if before := t.at.Swap(at); t.started.Swap(true) && at > before {
		t.p.moved.Add(at - before)
	}
}

func (t *transfer) Write(b []byte) (int, error) {
	t.set(t.at.Load() + int64(len(b)))
	return len(b), nil
}

func (t *transfer) end() {
	p := t.p
	p.mu.Lock()
	defer p.mu.Unlock()
	p.active = slices.DeleteFunc(p.active, func(other *transfer) bool { return other == t })
	p.doneFiles, p.doneBytes = p.doneFiles+1, p.doneBytes+t.size
}

// around lets f write to the terminal where the bars were.
func (p *progress) around(f func()) {
	p.mu.Lock()
	defer p.mu.Unlock()
	drawn := p.rows > 0
	if drawn {
		p.draw(nil)
	}
	f()
	if drawn {
		p.draw(p.lines())
	}
}

func (p *progress) stop() {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.rows > 0 {
		p.draw(nil)
	}
	p.screen = nil
}

func (p *progress) frame() (goOn bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.screen == nil {
		return false
	}
	moved := p.moved.Load()
	if moved == 0 {
		p.samples = nil // the time spent on checksums is no part of the speed
	}
	p.samples = append(p.samples[max(0, len(p.samples)-speedFrames):], moved)
	p.draw(p.lines())
	return true
}

// draw replaces the rows on the screen in one write, so that nothing flickers.
func (p *progress) draw(lines []string) {
	text := strings.Repeat("\x1b[A", max(p.rows-1, 0)) + eraseBelow
	if len(lines) > 0 {
		text += wrapOff + strings.Join(lines, "\n") + wrapOn
	}
	p.rows = len(lines)
	_, _ = io.WriteString(p.screen, text) // the bars are a courtesy
}

func (p *progress) lines() []string {
	columns, _, err := term.GetSize(int(p.screen.Fd()))
	if err != nil || columns <= 0 {
		columns = 120
	}
	width := min(max(columns/5, 6), 30)
	var lines []string
	done := p.doneBytes
	for i, t := range p.active {
		at := t.at.Load()
		done += at
		if i < maxRows && p.files > 1 {
			lines = append(lines, named(t.line(at, width), t.name, columns))
		}
	}
	switch {
	case p.files > 1:
		lines = append(lines, fmt.Sprintf("%s  %d of %d files%s", gauge(done, p.bytes, width), p.doneFiles, p.files, p.pace(done)))
	case len(p.active) == 1:
		lines = append(lines, named(p.active[0].line(done, width)+p.pace(done), p.active[0].name, columns))
	}
	return lines
}

func (t *transfer) line(at int64, width int) string {
	if !t.started.Load() {
		return fmt.Sprintf("%s  %-23s", bar(0, 1, width), "checking")
	}
	return gauge(at, t.size, width)
}

func gauge(at, total int64, width int) string {
	if total <= 0 {
		return fmt.Sprintf("%s  %-23s", bar(0, 1, width), size(at))
	}
	return fmt.Sprintf("%s %3d%% %8s / %-8s", bar(at, total, width), min(100*at/total, 100), size(at), size(total))
}

func (p *progress) pace(done int64) string {
	n := len(p.samples) - 1
	if n < 1 || p.samples[n] == p.samples[0] {
		return ""
	}
	speed := float64(p.samples[n]-p.samples[0]) / (float64(n) * frameTime.Seconds())
	text := "  " + size(int64(speed)) + "/s"
	if seconds := float64(p.bytes-done) / speed; seconds > 0 && seconds < 1e6 {
		text += "  " + (time.Duration(seconds+1) * time.Second).String() + " left"
	}
	return text
}

func bar(part, whole int64, width int) string {
	filled := min(max(int(float64(width)*float64(part)/float64(whole)), 0), width)
	return strings.Repeat("█", filled) + strings.Repeat("░", width-filled)
}

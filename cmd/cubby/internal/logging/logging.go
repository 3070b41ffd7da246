// Package logging makes the process's logger: readable on a terminal, JSON
// elsewhere, buffered, and free of characters that a terminal would act on.
package logging

import (
	"bufio"
	"fmt"
	"io"
	"os"
	"slices"
	"strconv"
	"sync"
	"time"
	"unicode"
	"unicode/utf16"

	"github.com/rs/zerolog"
	"golang.org/x/term"
)

// flushDelay is how long a line below the level of a warning may wait.
const flushDelay = 50 * time.Millisecond

// New returns a logger that writes to out, and a function that writes out what
// is still buffered. The format is "json", "console", or "auto" for console on
// a terminal and JSON otherwise.
func New(out io.Writer, format string, level zerolog.Level) (logger zerolog.Logger, flush func()) {
	file, ok := out.(*os.File)
	terminal := ok && term.IsTerminal(int(file.Fd()))
	s := &sink{buffer: bufio.NewWriterSize(forgiving{out}, 64<<10)}
	s.lines = s.buffer
	if format == "console" || format == "auto" && terminal {
		s.lines = zerolog.ConsoleWriter{
			Out:           s.buffer,
			NoColor:       !terminal || os.Getenv("NO_COLOR") != "",
			TimeFormat:    time.TimeOnly,
			FieldsOrder:   []string{"method", "path", "status", "code", "ms"},
			FormatPrepare: quoteMessage,
		}
	}
	return zerolog.New(s).Level(level).With().Timestamp().Logger(), s.flush
}

// sink gathers lines, so that a request does not cost a system call for its log.
type sink struct {
	mu      sync.Mutex
	lines   io.Writer // buffer, or a formatter in front of it
	buffer  *bufio.Writer
	pending bool // a flush is scheduled
}

func (s *sink) Write(line []byte) (int, error) { return s.WriteLevel(zerolog.NoLevel, line) }

func (s *sink) WriteLevel(level zerolog.Level, line []byte) (int, error) {
	escaped := escape(line)
	s.mu.Lock()
	defer s.mu.Unlock()
	// Whole lines only, since processes may share one log file.
	if len(escaped) > s.buffer.Available() {
		_ = s.buffer.Flush()
	}
	_, err := s.lines.Write(escaped)
	if level >= zerolog.WarnLevel {
		_ = s.buffer.Flush()
	} else if !s.pending {
		s.pending = true
		time.AfterFunc(flushDelay, s.flush)
	}
	return len(line), err
}

func (s *sink) flush() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.pending = false
	_ = s.buffer.Flush()
}

// forgiving drops what cannot be written. A bufio.Writer stops for good at its
// first error, and the log must resume once a full disk has room again.
type forgiving struct{ out io.Writer }

func (f forgiving) Write(p []byte) (int, error) {
	_, _ = f.out.Write(p)
	return len(p), nil
}

// escape rewrites the unprintable characters that JSON lets through, such as
// DEL, the C1 controls and direction overrides.
func escape(line []byte) []byte {
	if !slices.ContainsFunc(line, func(c byte) bool { return c > '~' }) {
		return line
	}
	escaped := make([]byte, 0, len(line)+16)
	for _, r := range string(line) {
		if r <= '~' || unicode.IsGraphic(r) {
			escaped = append(escaped, string(r)...)
			continue
		}
		for _, unit := range utf16.AppendRune(nil, r) {
			escaped = fmt.Appendf(escaped, `\u%04x`, unit)
		}
	}
	return escaped
}

// quoteMessage does for the message what the console writer does for fields.
func quoteMessage(event map[string]any) error {
	message, _ := event[zerolog.MessageFieldName].(string)
	if slices.ContainsFunc([]rune(message), func(r rune) bool { return !unicode.IsGraphic(r) }) {
		event[zerolog.MessageFieldName] = strconv.Quote(message)
	}
	return nil
}

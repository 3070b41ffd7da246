package cli

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/cubby/cubby/client"
)

const (
	// batchSize is the size at which a batch is sent, and batchDelay how long a
	// line from a pipe waits for company.
	batchSize  = 4 << 20
	batchDelay = 250 * time.Millisecond
	// maxHeld bounds a line, and an atomic batch, far above any server's limit.
	maxHeld = 1 << 30
	// lastChance is how long the lines in hand have to be sent after an interrupt.
	lastChance = 3 * time.Second
)

// AppendOptions say how standard input goes to a log.
type AppendOptions struct {
	client.AppendOptions
	// Atomic sends all input as one batch. Either of the conditions implies it.
	Atomic bool
}

// appender gathers lines into batches, and keeps the account of them.
type appender struct {
	s *Session
	// to is the log's id or path, and append the call that takes it.
	to     string
	append func(context.Context, string, []byte, client.AppendOptions) (client.AppendResult, error)
	opts   client.AppendOptions

	batch                []byte
	linesRead, linesSent int64
	total                client.AppendResult
}

// newAppender asks the server at once, so that a wrong id or key does not wait for the first line.
func (s *Session) newAppender(ctx context.Context, ref string, opts client.AppendOptions) (*appender, error) {
	f, err := s.find(ctx, ref)
	a := &appender{s: s, to: ref, append: s.client.AppendPath, opts: opts, total: client.AppendResult{File: f, Offset: f.Size}}
	_, isFolder := folderOf(ref)
	switch {
	case err == nil && f.Path != ref:
		a.append = s.client.Append
	case !errors.Is(err, client.ErrNotFound) || isID(ref):
	case resemblesID(ref):
		err = usageError("%q looks like a mistyped id, so no log is made at that path", ref)
	case isFolder:
		err = usageError("%s is a folder: name a log", ref)
	default:
		err = nil // the first batch makes the log
	}
	return a, err
}

// Append sends standard input to a log, in batches as it arrives.
func (s *Session) Append(ctx context.Context, ref string, opts AppendOptions) error {
	a, err := s.newAppender(ctx, ref, opts.AppendOptions)
	if err != nil {
		return err
	}
	if isTerminal(s.stdin) {
		s.note("Type one JSON value a line, and end with Ctrl-D.")
	}
	atomic := opts.Atomic || opts.AppendOptions != client.AppendOptions{}
	sendCtx, cancel := context.WithCancel(context.WithoutCancel(ctx))
	defer cancel()
	defer context.AfterFunc(ctx, func() { time.AfterFunc(lastChance, cancel) })()

	lines, readErr := readLines(ctx, s.input(ctx))
	live := !atomic && !isRegular(s.stdin)
	var due <-chan time.Time
	for open := true; open; {
		send := true
		select {
		case <-due:
		case line, ok := <-lines:
			if open = ok; !ok {
				continue
			}
			a.batch, a.linesRead = append(a.batch, line...), a.linesRead+1
			if len(a.batch) > maxHeld {
				return fmt.Errorf("%w: the input is over %s, which no one batch can be", client.ErrTooLarge, size(maxHeld))
			}
			if send = !atomic && len(a.batch) >= batchSize; live && due == nil {
				due = time.After(batchDelay)
			}
		}
		if send {
			if due, err = nil, a.send(sendCtx); err != nil {
				return err
			}
		}
	}
	if *readErr == nil || !atomic {
		err = a.send(sendCtx)
	}
	if err := cmp.Or(err, *readErr); err != nil {
		return err
	}
	return s.result(a.total, []string{fmt.Sprintf("%s appended; the log has %s", count(a.total.Records, "record"), size(a.total.File.Size))})
}

func (a *appender) send(ctx context.Context) error {
	if len(bytes.TrimSpace(a.batch)) == 0 {
		a.batch, a.linesSent = nil, a.linesRead
		return nil
	}
	result, err := a.append(ctx, a.to, a.batch, a.opts)
	if err != nil && a.linesSent > 0 {
		return fmt.Errorf("%s of input went in; in the batch that follows them: %w", count(a.linesSent, "line"), err)
	} else if err != nil {
		return err
	}
	if a.total.Records == 0 {
		a.total.Offset = result.Offset
	}
	a.total.File, a.total.Records = result.File, a.total.Records+result.Records
	a.batch, a.linesSent = nil, a.linesRead
	return nil
}

// readLines sends whole lines with their endings. The error is set by the time
// that the channel closes.
func readLines(ctx context.Context, input io.Reader) (<-chan []byte, *error) {
	lines, failure := make(chan []byte, 256), new(error)
	// UTF-16, as PowerShell writes it, cannot be split at a newline's byte.
	text := bufio.NewReaderSize(transform.NewReader(input, unicode.BOMOverride(transform.Nop)), 64<<10)
	go func() {
		defer close(lines)
		for line := []byte(nil); *failure == nil; *failure = cmp.Or(*failure, ctx.Err()) {
			piece, err := text.ReadSlice('\n')
			line = append(line, piece...)
			switch {
			case len(line) > maxHeld:
				*failure = fmt.Errorf("%w: a line is over %s", client.ErrTooLarge, size(maxHeld))
			case err == nil:
				lines <- line
				line = nil
			case errors.Is(err, io.EOF):
				lines <- line
				return
			case !errors.Is(err, bufio.ErrBufferFull):
				*failure = err
			}
		}
	}()
	return lines, failure
}

// Tail prints a part of a log, and with follow each new line until an interrupt.
func (s *Session) Tail(ctx context.Context, ref string, opts client.LinesOptions, follow bool) error {
	f, err := s.find(ctx, ref)
	if err != nil {
		return err
	}
	read := s.client.Lines
	if follow {
		read = s.client.Follow
	}
	terminal, out := isTerminal(s.stdout), bufio.NewWriter(s.stdout)
	for line, err := range read(ctx, f.ID, opts) {
		if err != nil {
			return errors.Join(err, out.Flush())
		}
		text := append(line.Data, '\n')
		if terminal {
			err = copyPrintable(out, bytes.NewReader(text))
		} else {
			_, err = out.Write(text)
		}
		if err == nil && follow {
			err = out.Flush()
		}
		if err != nil {
			return err
		}
	}
	return out.Flush()
}

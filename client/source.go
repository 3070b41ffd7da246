package client

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"hash"
	"io"
	"io/fs"
	"math"
	"sync"
)

// Checksum reads r to its end and returns its SHA-256 in hex, as
// [Client.Lookup] takes it, and its size.
func Checksum(ctx context.Context, r io.Reader) (sum string, size int64, err error) {
	digest := sha256.New()
	for err == nil {
		var n int64
		if n, err = io.CopyN(digest, r, 4<<20); ctx.Err() != nil {
			return "", 0, ctx.Err()
		}
		size += n
	}
	if !errors.Is(err, io.EOF) {
		return "", 0, err
	}
	return hexSum(digest), size, nil
}

func hexSum(digest hash.Hash) string { return hex.EncodeToString(digest.Sum(nil)) }

// rereadable returns the rest of r in a form that can be read again, or nil.
// Each try gets a section of its own, since net/http may still be reading the
// last one's body when the next begins.
func rereadable(r io.Reader) *io.SectionReader {
	if file, ok := r.(fs.File); ok {
		if info, err := file.Stat(); err != nil || !info.Mode().IsRegular() {
			return nil
		}
	}
	source, ok := r.(interface {
		io.ReaderAt
		io.Seeker
	})
	if !ok {
		return nil
	}
	start, err := source.Seek(0, io.SeekCurrent)
	if err != nil {
		return nil
	}
	return io.NewSectionReader(source, start, math.MaxInt64-start)
}

// sourceReader tells a failure of the caller's reader from one of the network.
type sourceReader struct {
	r       io.Reader
	mu      sync.Mutex
	failure error
}

func (s *sourceReader) Read(p []byte) (int, error) {
	n, err := s.r.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.failure = err
	}
	return n, err
}

func (s *sourceReader) err() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.failure
}

// progressReader reports how far an upload has come.
type progressReader struct {
	r       io.Reader
	at, end int64 // end is -1 if unknown
	report  func(int64)
}

func (p *progressReader) Read(b []byte) (int, error) {
	n, err := p.r.Read(b)
	if p.at += int64(n); n > 0 && p.report != nil {
		p.report(p.at)
	}
	if errors.Is(err, io.EOF) && p.at < p.end {
		err = &kindError{ErrChecksumMismatch, errors.New("the content became shorter while it was being sent")}
	}
	return n, err
}

// streamDigest hashes what net/http's goroutine reads from a stream.
type streamDigest struct {
	mu     sync.Mutex
	digest hash.Hash
}

func (s *streamDigest) Write(p []byte) (int, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.digest.Write(p)
}

func (s *streamDigest) sum() string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return hexSum(s.digest)
}

package storage

import (
	"bytes"
	"io"
)

// Section is an [Object] that needs no closing.
type Section struct{ *io.SectionReader }

// InMemory returns data as an object.
func InMemory(data []byte) Section {
	return Section{io.NewSectionReader(bytes.NewReader(data), 0, int64(len(data)))}
}

// Send implements [Object].
func (s Section) Send(w io.Writer, offset, length int64) (int64, error) {
	return io.CopyN(w, io.NewSectionReader(s, offset, length), length)
}

// Close implements [Object].
func (Section) Close() error { return nil }

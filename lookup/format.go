// Package lookup reads, writes and caches lookup.json, the file in each user's
// folder that maps a SHA-256 to a file id:
//
//	{
//	"9f86d0…": "3f2b8c1e-…",
//	"2c26b4…": "b71e05d2-…"
//	}
//
// The file trails the writes, so an entry is a hint to confirm against the
// file's sidecar. The package does not decide when the file is written.
package lookup

import (
	"bufio"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"iter"

	"github.com/google/uuid"
)

// ErrDamaged is wrapped by the errors for a file that is not a lookup.json.
var ErrDamaged = errors.New("lookup.json is damaged")

// Entry says which file has a content.
type Entry struct {
	Checksum [32]byte
	ID       uuid.UUID
}

// Write writes the entries that source passes to add, one a line, in constant
// memory. Each checksum must come once.
func Write(w io.Writer, source func(add func(Entry) error) error) error {
	out := bufio.NewWriterSize(w, 32<<10)
	lead := "{\n"
	err := source(func(e Entry) error {
		line := append(append(out.AvailableBuffer(), lead...), '"')
		line = append(hex.AppendEncode(line, e.Checksum[:]), `": "`...)
		_, err := out.Write(append(append(line, e.ID.String()...), '"'))
		lead = ",\n"
		return err
	})
	if err != nil {
		return err
	}
	end := "\n}\n"
	if lead == "{\n" {
		end = "{}\n"
	}
	if _, err := out.WriteString(end); err != nil {
		return err
	}
	return out.Flush()
}

// Read streams a file's entries, however its JSON is spaced. An error ends the
// sequence.
func Read(r io.Reader) iter.Seq2[Entry, error] {
	return func(yield func(Entry, error) bool) {
		if err := read(json.NewDecoder(r), yield); err != nil {
			yield(Entry{}, fmt.Errorf("%w: %w", ErrDamaged, err))
		}
	}
}

func read(d *json.Decoder, yield func(Entry, error) bool) error {
	if open, err := d.Token(); open != json.Delim('{') {
		return errors.Join(errors.New("it is not a JSON object"), err)
	}
	for d.More() {
		key, err := d.Token()
		if err != nil {
			return err
		}
		var e Entry
		if err := d.Decode(&e.ID); err != nil {
			return err
		}
		name, _ := key.(string)
		sum, err := hex.DecodeString(name)
		if err != nil || len(sum) != len(e.Checksum) {
			return errors.New("a key is not a SHA-256")
		}
		e.Checksum = [32]byte(sum)
		if !yield(e, nil) {
			return nil
		}
	}
	if _, err := d.Token(); err != nil {
		return err
	}
	if _, err := d.Token(); !errors.Is(err, io.EOF) {
		return errors.New("something follows the object")
	}
	return nil
}

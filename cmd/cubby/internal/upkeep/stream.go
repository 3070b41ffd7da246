package upkeep

import (
	"cmp"
	"encoding/json"
	"fmt"
)

// stream prints items as they come, since there may be millions, and then the totals.
// As JSON they are one object, which has the items under key.
type stream struct {
	*Job
	key   string
	count int
	err   error
}

func (s *stream) write(format string, args ...any) {
	_, err := fmt.Fprintf(s.Out, format, args...)
	s.err = cmp.Or(s.err, err)
}

// add prints item as JSON, or else a line of text.
func (s *stream) add(item any, format string, args ...any) {
	if s.count++; !s.JSON {
		s.write(format+"\n", args...)
		return
	}
	lead := ",\n"
	if s.count == 1 {
		lead = fmt.Sprintf("{%q:[\n", s.key)
	}
	encoded, _ := json.Marshal(item) // strings and booleans always marshal
	s.write("%s%s", lead, encoded)
}

// end prints totals as JSON, or else a line of text.
func (s *stream) end(totals any, format string, args ...any) error {
	if !s.JSON {
		s.write(format+"\n", args...)
		return s.err
	}
	if s.count == 0 {
		s.write("{%q:[", s.key)
	}
	encoded, _ := json.Marshal(totals) // numbers always marshal
	s.write("],%s\n", encoded[1:])
	return s.err
}

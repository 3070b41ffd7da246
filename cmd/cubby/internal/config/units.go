package config

import (
	"strings"
	"time"
)

// Size is a number of bytes in a flag, written as in the settings: 50MiB.
type Size int64

// UnmarshalText reads a number with an optional unit.
func (s *Size) UnmarshalText(text []byte) error {
	n, err := size(string(text))
	*s = Size(n)
	return err
}

// Duration is a length of time in a flag, written as in the settings: 7d.
type Duration time.Duration

// UnmarshalText reads a number with a unit.
func (d *Duration) UnmarshalText(text []byte) error {
	n, err := duration(string(text))
	*d = Duration(n)
	return err
}

// Period is a [Duration] that may be 0, for none.
type Period time.Duration

// UnmarshalText reads a number with a unit, or 0.
func (p *Period) UnmarshalText(text []byte) error {
	n, err := durationOrZero(string(text))
	*p = Period(n)
	return err
}

// Seconds rounds up, since 0 would mean none.
func (p Period) Seconds() int64 { return int64((time.Duration(p) + time.Second - 1) / time.Second) }

func periodSeconds(s string) (int64, error) {
	d, err := durationOrZero(s)
	return Period(d).Seconds(), err
}

func durationOrZero(s string) (time.Duration, error) {
	if strings.TrimRight(s, "smhd") == "0" {
		return 0, nil
	}
	return duration(s)
}

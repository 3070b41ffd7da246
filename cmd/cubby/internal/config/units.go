package config

import "time"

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

package tenant

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
)

// Settings are a tenant's limits. A zero field sets no limit.
type Settings struct {
	// MaxBytes and MaxFiles bound the whole tenant.
	MaxBytes int64 `json:"maxBytes"`
	MaxFiles int64 `json:"maxFiles"`
	// MaxUserBytes and MaxUserFiles bound each of its users.
	MaxUserBytes int64 `json:"maxUserBytes"`
	MaxUserFiles int64 `json:"maxUserFiles"`
	// MaxFileSize bounds one file, below the store's own limit.
	MaxFileSize int64 `json:"maxFileSize"`
	// AllowedTypes lists media types, such as "application/pdf" or "image/*".
	// They are checked against what the content is.
	AllowedTypes []string `json:"allowedTypes"`
	// RequestsPerSecond and MaxInFlight bound the tenant's requests to one server.
	RequestsPerSecond float64 `json:"requestsPerSecond"`
	MaxInFlight       int     `json:"maxInFlight"`
	// KeepDeletedSeconds is how long a deleted or replaced file stays in the trash.
	// Zero keeps none.
	KeepDeletedSeconds int64 `json:"keepDeletedSeconds"`
	// PublicLinks lets files have links that need no key and do not expire. While
	// it is off, those that were made earlier do not work.
	PublicLinks bool `json:"publicLinks"`
	// KeepEventsSeconds is how long events are kept. Zero records none, unless the tenant
	// has a webhook: then they are kept for seven days.
	KeepEventsSeconds int64 `json:"keepEventsSeconds"`
}

const maxKeepSeconds int64 = 100 * 365 * 24 * 60 * 60

var typePattern = regexp.MustCompile(`^(\*/\*|[\w.+-]+/(\*|[\w.+-]+))$`)

// Validate names the first field whose value makes no sense.
func (s Settings) Validate() error {
	for _, f := range []struct {
		name  string
		value float64
	}{
		{"maxBytes", float64(s.MaxBytes)},
		{"maxFiles", float64(s.MaxFiles)},
		{"maxUserBytes", float64(s.MaxUserBytes)},
		{"maxUserFiles", float64(s.MaxUserFiles)},
		{"maxFileSize", float64(s.MaxFileSize)},
		{"requestsPerSecond", s.RequestsPerSecond},
		{"maxInFlight", float64(s.MaxInFlight)},
	} {
		if f.value < 0 || math.IsNaN(f.value) || math.IsInf(f.value, 0) {
			return fmt.Errorf("%s is %v: give a positive number, or 0 for no limit", f.name, f.value)
		}
	}
	if err := cmp.Or(checkKeep("keepDeletedSeconds", s.KeepDeletedSeconds), checkKeep("keepEventsSeconds", s.KeepEventsSeconds)); err != nil {
		return err
	}
	for _, t := range s.AllowedTypes {
		if !typePattern.MatchString(t) {
			return fmt.Errorf("allowedTypes holds %q: give a media type such as application/pdf or image/*", t)
		}
	}
	return nil
}

func checkKeep(name string, seconds int64) error {
	if seconds < 0 || seconds > maxKeepSeconds {
		return fmt.Errorf("%s is %d: give up to %d (100 years), or 0 to keep nothing", name, seconds, maxKeepSeconds)
	}
	return nil
}

package config

import (
	"errors"
	"fmt"
	"math"
	"math/big"
	"net"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/rs/zerolog"

	"github.com/cubby/cubby/bucket"
	"github.com/cubby/cubby/tenant"
)

// secret never repeats its input in an error. It drops the line break that
// comes with a key read from a file.
func secret(s string) (string, error) {
	if s = strings.TrimSpace(s); s == "" || strings.ContainsFunc(s, unicode.IsControl) {
		return "", errors.New("a key must be one line of text, and not blank")
	}
	return s, nil
}

// address never repeats its input in an error, since it may hold a password.
func address(schemes ...string) func(string) (string, error) {
	return func(s string) (string, error) {
		if scheme, _, ok := strings.Cut(s, "://"); !ok || !slices.Contains(schemes, scheme) {
			return "", fmt.Errorf("give a URL that starts with %s://", schemes[0])
		}
		return s, nil
	}
}

func boolean(s string) (bool, error) {
	switch strings.ToLower(s) {
	case "true", "yes", "on", "1":
		return true, nil
	case "false", "no", "off", "0":
		return false, nil
	}
	return false, fmt.Errorf("%q is neither true nor false", s)
}

func oneOf(choices ...string) func(string) (string, error) {
	return func(s string) (string, error) {
		if choice := strings.ToLower(s); slices.Contains(choices, choice) {
			return choice, nil
		}
		return "", fmt.Errorf("%q is not one of %s", s, strings.Join(choices, ", "))
	}
}

func logLevel(s string) (zerolog.Level, error) {
	name, err := oneOf("debug", "info", "warn", "error")(s)
	if err != nil {
		return 0, err
	}
	return zerolog.ParseLevel(name)
}

func hostPort(s string) (string, error) {
	_, port, _ := net.SplitHostPort(s)
	if _, err := strconv.ParseUint(port, 10, 16); err != nil {
		return "", fmt.Errorf("%q is no address: write it as 127.0.0.1:8080, or :8080 for every interface", s)
	}
	return s, nil
}

func identity(s string) (tenant.Scope, error) {
	t, u, ok := strings.Cut(s, "/")
	if !ok {
		return tenant.Scope{}, fmt.Errorf("%q is no identity: write it as TENANT/USER", s)
	}
	return tenant.NewScope(t, u)
}

func mediaType(s string) (string, error) {
	if (tenant.Settings{AllowedTypes: []string{s}}).Validate() != nil {
		return "", fmt.Errorf("%q is no media type: write it as application/pdf or image/*", s)
	}
	return strings.ToLower(s), nil
}

func count(s string) (int64, error) {
	n, err := strconv.ParseInt(strings.ReplaceAll(s, "_", ""), 10, 64)
	if err != nil || n < 0 {
		return 0, fmt.Errorf("%q is not a whole number of 0 or more", s)
	}
	return n, nil
}

func thumbnailSide(s string) (int, error) {
	n, err := strconv.Atoi(s)
	if err != nil || n < 1 || n > bucket.MaxThumbnailSide {
		return 0, fmt.Errorf("%q is not a number of pixels from 1 to %d", s, bucket.MaxThumbnailSide)
	}
	return n, nil
}

func rate(s string) (float64, error) {
	n, err := strconv.ParseFloat(s, 64)
	if err != nil || n < 0 || math.IsNaN(n) || math.IsInf(n, 0) {
		return 0, fmt.Errorf("%q is not a number of 0 or more", s)
	}
	return n, nil
}

func duration(s string) (time.Duration, error) {
	d, err := time.ParseDuration(s)
	if days, ok := strings.CutSuffix(s, "d"); ok {
		var n uint64
		n, err = strconv.ParseUint(days, 10, 16)
		d = time.Duration(n) * 24 * time.Hour
	}
	if err != nil || d < time.Millisecond {
		return 0, fmt.Errorf("%q is no length of time: write it as 500ms, 30s, 10m, 24h or 7d", s)
	}
	return d, nil
}

// linkLifetime leaves room for the shortest link that a client can ask for.
func linkLifetime(s string) (time.Duration, error) {
	d, err := duration(s)
	if err == nil && d < time.Second {
		err = errors.New("it must be 1s or more")
	}
	return d, err
}

// size reads a number of bytes with an optional unit: KiB is 1,024, KB 1,000.
func size(s string) (int64, error) {
	units := map[string]int64{
		"": 1, "b": 1, "kb": 1e3, "mb": 1e6, "gb": 1e9, "tb": 1e12, "pb": 1e15,
		"kib": 1 << 10, "mib": 1 << 20, "gib": 1 << 30, "tib": 1 << 40, "pib": 1 << 50,
	}
	suffix := strings.TrimLeft(s, "0123456789._")
	unit, known := units[strings.ToLower(strings.TrimSpace(suffix))]
	number, ok := new(big.Rat).SetString(strings.TrimSuffix(s, suffix))
	if !known || !ok || unit == 1 && !number.IsInt() {
		return 0, fmt.Errorf("%q is no size: write it as 4096, 64KiB, 50MiB or 1.5GB", s)
	}
	number.Mul(number, big.NewRat(unit, 1))
	bytes := new(big.Int).Quo(number.Num(), number.Denom())
	if !bytes.IsInt64() {
		return 0, fmt.Errorf("%q is too large", s)
	}
	return bytes.Int64(), nil
}

// labelSize repeats the store's bound, which there could name no key and line.
func labelSize(s string) (int64, error) {
	n, err := positive(size)(s)
	if n > 1<<20 {
		err = errors.New("it can be 1MiB at most")
	}
	return n, err
}

// sizeOrOff reads 0 as "none", which the store spells as a negative number.
func sizeOrOff(s string) (int64, error) {
	n, err := size(s)
	if err == nil && n == 0 {
		return -1, nil
	}
	return n, err
}

func positive[T int | int64](parse func(string) (T, error)) func(string) (T, error) {
	return func(s string) (T, error) {
		n, err := parse(s)
		if err == nil && n == 0 {
			err = errors.New("it must be more than 0")
		}
		return n, err
	}
}

func narrow(parse func(string) (int64, error)) func(string) (int, error) {
	return func(s string) (int, error) {
		n, err := parse(s)
		if n > math.MaxInt32 {
			return 0, fmt.Errorf("%q is too large", s)
		}
		return int(n), err
	}
}

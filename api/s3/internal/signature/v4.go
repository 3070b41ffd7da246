package signature

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"hash/crc32"
	"iter"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"github.com/cubby/cubby/api/s3/internal/problem"
)

const (
	algorithm      = "AWS4-HMAC-SHA256"
	credentialForm = "KEY/YYYYMMDD/REGION/s3/aws4_request"
	timeLayout     = "20060102T150405Z"
	payloadHeader  = "X-Amz-Content-Sha256"

	// S3's own bounds on a client's clock and on a presigned URL's life.
	maxSkew     = 15 * time.Minute
	maxLifetime = 7 * 24 * time.Hour
)

func (c *Claim) parseHeader(authorization string, now time.Time) error {
	scheme, rest, _ := strings.Cut(authorization, " ")
	if scheme != algorithm {
		return problem.InvalidRequest.With("The authorization mechanism you have provided is not supported. Please use %s.", algorithm)
	}
	var credential string
	for field := range strings.SplitSeq(rest, ",") {
		switch name, value, _ := strings.Cut(strings.TrimSpace(field), "="); name {
		case "Credential":
			credential = value
		case "SignedHeaders":
			c.signedHeaders = value
		case "Signature":
			c.signature = value
		}
	}
	if !c.setCredential(credential) || c.signedHeaders == "" || c.signature == "" {
		return problem.AuthorizationHeaderMalformed.With("Authorization needs Credential=%s, SignedHeaders and Signature.", credentialForm)
	}
	signed, err := c.headerTime()
	switch {
	case err != nil:
		return problem.AccessDenied.With("The request needs its time in x-amz-date, written as %s.", timeLayout)
	case c.scope[:8] != c.timestamp[:8]:
		return problem.AuthorizationHeaderMalformed.With("The credential's date is not that of x-amz-date.")
	case now.Sub(signed).Abs() > maxSkew:
		return problem.RequestTimeTooSkewed.With("The request was signed at %s, and the server's time is %s. Set the clock.", c.timestamp, now.UTC().Format(timeLayout))
	}
	if c.Payload = c.Header.Get(payloadHeader); c.Payload == "" {
		return problem.InvalidRequest.With("x-amz-content-sha256 is missing. Send the body's SHA-256 in it, or %s.", Unsigned)
	}
	return c.checkCoverage()
}

func (c *Claim) headerTime() (time.Time, error) {
	if c.timestamp = c.Header.Get("X-Amz-Date"); c.timestamp != "" {
		return time.Parse(timeLayout, c.timestamp)
	}
	date := c.Header.Get("Date")
	signed, err := http.ParseTime(date)
	if err != nil {
		signed, err = time.Parse(time.RFC1123Z, date)
	}
	c.timestamp = signed.UTC().Format(timeLayout)
	return signed, err
}

func (c *Claim) parseQueryV4(now time.Time) error {
	q := c.query
	c.signature, c.signedHeaders, c.timestamp = q["X-Amz-Signature"], q["X-Amz-SignedHeaders"], q["X-Amz-Date"]
	signed, timeErr := time.Parse(timeLayout, c.timestamp)
	seconds, lifeErr := strconv.ParseInt(q["X-Amz-Expires"], 10, 32)
	life := time.Duration(seconds) * time.Second
	switch {
	case q["X-Amz-Algorithm"] != algorithm || !c.setCredential(q["X-Amz-Credential"]) || c.signature == "" || timeErr != nil || lifeErr != nil:
		return problem.AuthorizationQueryParametersError.With("A presigned URL needs X-Amz-Algorithm=%s, X-Amz-Credential=%s, "+
			"X-Amz-Date, X-Amz-Expires, X-Amz-SignedHeaders and X-Amz-Signature.", algorithm, credentialForm)
	case c.scope[:8] != c.timestamp[:8]:
		return problem.AuthorizationQueryParametersError.With("The credential's date is not that of X-Amz-Date.")
	case life > maxLifetime:
		return problem.AuthorizationQueryParametersError.With("X-Amz-Expires can be a week at most, which is 604800 seconds.")
	case signed.Sub(now) > maxSkew:
		return problem.AccessDenied.With("Request is not valid yet.")
	case now.After(signed.Add(life)):
		return errExpired()
	}
	if payload := c.Header.Get(payloadHeader); payload != "" {
		c.Payload = payload
	}
	return c.checkCoverage()
}

// errExpired has S3's own words, which clients look for.
func errExpired() error { return problem.AccessDenied.With("Request has expired") }

// setCredential takes any region: there is only one place.
func (c *Claim) setCredential(credential string) bool {
	c.AccessKey, c.scope, _ = strings.Cut(credential, "/")
	return c.AccessKey != "" && strings.Count(c.scope, "/") == 3 && strings.IndexByte(c.scope, '/') == 8 &&
		strings.HasSuffix(c.scope, "/s3/aws4_request")
}

// checkCoverage keeps whoever holds a signed request from adding to what it
// does, as x-amz-copy-source would.
func (c *Claim) checkCoverage() error {
	if !c.signs("host") {
		return problem.AccessDenied.With("The signed headers must include host.")
	}
	for name := range c.r.Header {
		if IsAmazon(name) && name != payloadHeader && !c.signs(name) && !c.inQuery(name) {
			return problem.AccessDenied.With("The header %.80s is not signed. Every x-amz- header must be.", strings.ToLower(name))
		}
	}
	return nil
}

func (c *Claim) signs(header string) bool {
	for name := range strings.SplitSeq(c.signedHeaders, ";") {
		if strings.EqualFold(name, header) {
			return true
		}
	}
	return false
}

func (c *Claim) inQuery(header string) bool {
	for name := range c.query {
		if c.presigned && strings.EqualFold(name, header) {
			return true
		}
	}
	return false
}

// Verifier remembers the signing keys that were used last, since deriving one
// costs more than the rest of a check. The zero Verifier is ready.
type Verifier struct {
	recent [256]atomic.Pointer[derivedKey]
}

type derivedKey struct {
	secret, scope string
	key           []byte
}

func (v *Verifier) signingKey(secret, scope string) []byte {
	slot := &v.recent[crc32.ChecksumIEEE([]byte(secret))%uint32(len(v.recent))]
	if d := slot.Load(); d != nil && d.secret == secret && d.scope == scope {
		return d.key
	}
	key := []byte("AWS4" + secret)
	for step := range strings.SplitSeq(scope, "/") {
		key = mac256(key, step)
	}
	slot.Store(&derivedKey{secret, strings.Clone(scope), key})
	return key
}

func (c *Claim) matchesV4(key []byte, hosts iter.Seq[string]) bool {
	if c.policy != "" {
		return matches(key, c.policy, c.signature)
	}
	query := c.canonicalQuery()
	for host := range hosts {
		for path := range c.paths {
			sum := sha256.Sum256(c.canonicalRequest(make([]byte, 0, 512), host, path, query))
			if matches(key, algorithm+"\n"+c.timestamp+"\n"+c.scope+"\n"+hex.EncodeToString(sum[:]), c.signature) {
				c.key = key
				return true
			}
		}
	}
	return false
}

func matches(key []byte, text, signature string) bool {
	return hmac.Equal(hex.AppendEncode(make([]byte, 0, 64), mac256(key, text)), []byte(signature))
}

func (c *Claim) canonicalQuery() string {
	pairs := make([]string, 0, len(c.query))
	for name, value := range c.query {
		if !c.presigned || name != "X-Amz-Signature" {
			// A NUL, unlike "=", sorts a name before those that it begins.
			pairs = append(pairs, Escape(name, "")+"\x00"+Escape(value, ""))
		}
	}
	slices.Sort(pairs)
	return strings.ReplaceAll(strings.Join(pairs, "&"), "\x00", "=")
}

func (c *Claim) canonicalRequest(b []byte, host, path, query string) []byte {
	for _, line := range [...]string{c.r.Method, path, query} {
		b = append(append(b, line...), '\n')
	}
	for name := range strings.SplitSeq(c.signedHeaders, ";") {
		b = append(append(b, name...), ':')
		b = append(c.appendHeader(b, name, host), '\n')
	}
	b = append(append(append(b, '\n'), c.signedHeaders...), '\n')
	return append(b, c.Payload...)
}

// appendHeader appends a header's values as they are signed. It restores those
// that net/http or a proxy takes out of a request.
func (c *Claim) appendHeader(b []byte, name, host string) []byte {
	switch name {
	case "host":
		return append(b, host...)
	case "transfer-encoding":
		return append(b, "chunked"...)
	case "expect":
		return append(b, "100-continue"...)
	case "content-length":
		return strconv.AppendInt(b, c.r.ContentLength, 10)
	}
	for i, value := range c.Header.Values(name) {
		if i > 0 {
			b = append(b, ',')
		}
		if strings.Contains(value, "  ") || strings.Contains(value, "\t") {
			value = strings.Join(strings.FieldsFunc(value, func(r rune) bool { return r == ' ' || r == '\t' }), " ")
		}
		b = append(b, value...)
	}
	return b
}

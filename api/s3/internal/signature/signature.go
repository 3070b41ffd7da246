// Package signature checks the signatures of S3 requests: version 4 in headers,
// URLs, forms and chunks, and version 2 in URLs and forms. It knows no store.
// Its errors are a [*problem.Error].
package signature

import (
	"crypto/hmac"
	"crypto/sha256"
	"hash"
	"iter"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/cubby/cubby/api/s3/internal/problem"
)

// Query holds a request's parameters, each of which it may have once.
type Query map[string]string

// ParseQuery reads a query string. Unlike [url.ParseQuery], it takes a
// semicolon as text, which a prefix may hold.
func ParseQuery(raw string) (Query, error) {
	if raw == "" {
		return nil, nil
	}
	query := Query{}
	for pair := range strings.SplitSeq(raw, "&") {
		if pair == "" {
			continue
		}
		name, value, _ := strings.Cut(pair, "=")
		name, nameErr := url.QueryUnescape(name)
		value, valueErr := url.QueryUnescape(value)
		if nameErr != nil || valueErr != nil {
			return nil, problem.InvalidURI.With("The query has a broken escape in %.80q.", pair)
		}
		// A signature does not cover the order of the two.
		if query.Has(name) {
			return nil, problem.InvalidArgument.With("The query has %.80q twice. Send it once.", name)
		}
		query[name] = value
	}
	return query, nil
}

// Has reports whether the parameter is there, with a value or without.
func (q Query) Has(name string) bool {
	_, ok := q[name]
	return ok
}

// Claim is a signature that is well formed and in date, and has yet to be verified.
type Claim struct {
	AccessKey string
	// Header is the request's, with those that a presigned URL carries in its query.
	Header http.Header
	// Payload is what x-amz-content-sha256 says of the body, or [Unsigned].
	Payload string

	r         *http.Request
	query     Query
	presigned bool
	signature string
	policy    string // set for a form

	// For version 4, which is the one with a scope:
	scope, timestamp string
	signedHeaders    string
	key              []byte // set once the signature has been verified
}

// Unsigned is the Payload of a body that the signature does not cover.
const Unsigned = "UNSIGNED-PAYLOAD"

// Parse finds the signature of a request.
func Parse(r *http.Request, query Query, now time.Time) (*Claim, error) {
	c := &Claim{Header: r.Header, Payload: Unsigned, r: r, query: query}
	authorization := r.Header.Get("Authorization")
	v4, v2 := query.Has("X-Amz-Algorithm") || query.Has("X-Amz-Signature"), query.Has("Signature")
	switch {
	case v4 && v2, authorization != "" && (v4 || v2):
		return nil, problem.InvalidArgument.With("The request is signed in two ways. Use the Authorization header or the query, not both.")
	case authorization != "":
		return c, c.parseHeader(authorization, now)
	case !v4 && !v2:
		return nil, problem.AccessDenied.With("The request is not signed. Cubby has no anonymous access: use an S3 key.")
	}
	c.presigned = true
	if err := c.takeQueryHeaders(); err != nil {
		return nil, err
	}
	if v4 {
		return c, c.parseQueryV4(now)
	}
	return c, c.parseQueryV2(now)
}

// takeQueryHeaders reads the x-amz- headers that were moved into a URL when it was presigned.
func (c *Claim) takeQueryHeaders() error {
	c.Header = c.r.Header.Clone()
	for name, value := range c.query {
		if !IsAmazon(name) {
			continue
		}
		if sent := c.Header.Values(name); sent != nil && strings.Join(sent, ",") != value {
			return problem.InvalidArgument.With("%.80q was sent twice, with different values.", name)
		}
		// In version 2, a line break would let one header pass for two.
		if strings.ContainsAny(name, ":\r\n") || strings.ContainsAny(value, "\r\n") {
			return problem.InvalidArgument.With("%.80q in the query cannot be a header.", name)
		}
		c.Header.Set(name, value)
	}
	return nil
}

// IsAmazon reports whether name starts with x-amz-, in any case.
func IsAmazon(name string) bool { return len(name) > 6 && strings.EqualFold(name[:6], "x-amz-") }

// ParseForm finds the signature of a form's policy among its fields.
func ParseForm(fields http.Header) (*Claim, error) {
	c := &Claim{Header: fields, Payload: Unsigned, policy: fields.Get("Policy")}
	v2, v4 := fields.Get("Awsaccesskeyid"), fields.Get("X-Amz-Credential")
	if c.policy == "" && v2 == "" && v4 == "" {
		return nil, problem.AccessDenied.With("The form is not signed. Cubby has no anonymous access: send a policy and its signature.")
	}
	if v4 == "" {
		c.AccessKey, c.signature = v2, fields.Get("Signature")
	} else if c.signature = fields.Get("X-Amz-Signature"); fields.Get("X-Amz-Algorithm") != algorithm || !c.setCredential(v4) {
		return nil, problem.InvalidArgument.With("x-amz-algorithm must be %s, and x-amz-credential %s.", algorithm, credentialForm)
	}
	if c.policy == "" || c.AccessKey == "" || c.signature == "" {
		return nil, problem.InvalidArgument.With("The form needs a policy, an access key and a signature, before its file.")
	}
	return c, nil
}

// Verify checks a claim's signature against the key's secret. hosts are the values
// that the client may have given to Host, the likeliest first. hostBucket is the
// bucket that they name, if they name one.
func (v *Verifier) Verify(c *Claim, secret string, hosts iter.Seq[string], hostBucket string) error {
	if c.scope == "" && c.matchesV2(secret, hostBucket) || c.scope != "" && c.matchesV4(v.signingKey(secret, c.scope), hosts) {
		return nil
	}
	return problem.SignatureDoesNotMatch.With("The signature does not match. Check the secret key, and that no proxy changes the host, the path or a signed header.")
}

func mac(h func() hash.Hash, key []byte, text string) []byte {
	m := hmac.New(h, key)
	m.Write([]byte(text))
	return m.Sum(nil)
}

func mac256(key []byte, text string) []byte { return mac(sha256.New, key, text) }

// Escape encodes every byte but letters, digits, "-_.~" and those in keep, as S3 does.
func Escape(s, keep string) string {
	const digits = "0123456789ABCDEF"
	var b []byte // nil for as long as s is its own encoding
	for i := range len(s) {
		c := s[i]
		plain := 'a' <= c && c <= 'z' || 'A' <= c && c <= 'Z' || '0' <= c && c <= '9' ||
			c == '-' || c == '_' || c == '.' || c == '~' || strings.IndexByte(keep, c) >= 0
		switch {
		case plain && b != nil:
			b = append(b, c)
		case !plain:
			if b == nil {
				b = append(make([]byte, 0, len(s)+16), s[:i]...)
			}
			b = append(b, '%', digits[c>>4], digits[c&15])
		}
	}
	if b == nil {
		return s
	}
	return string(b)
}

// paths yields the spellings of the request's path that a client may have
// signed: S3's own, and the one that was sent.
func (c *Claim) paths(yield func(string) bool) {
	canonical := Escape(c.r.URL.Path, "/")
	if !yield(canonical) {
		return
	}
	sent := c.r.URL.RawPath
	if sent == "" {
		sent = c.r.URL.EscapedPath()
	}
	if sent != canonical {
		yield(sent)
	}
}

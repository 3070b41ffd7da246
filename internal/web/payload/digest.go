package payload

import (
	"bytes"
	"crypto/md5"
	"crypto/sha1"
	"crypto/sha256"
	"crypto/sha512"
	"encoding/base64"
	"encoding/hex"
	"errors"
	"hash"
	"hash/crc32"
	"io"
	"net/http"
	"strings"
)

// Algorithms lists the digests that are checked, as tus names them.
const Algorithms = "sha1,sha256,sha512,md5,crc32,crc32c"

func newHash(algorithm string) hash.Hash {
	switch algorithm {
	case "md5":
		return md5.New()
	case "sha1":
		return sha1.New()
	case "sha256":
		return sha256.New()
	case "sha512":
		return sha512.New()
	case "crc32":
		return crc32.NewIEEE()
	case "crc32c":
		return crc32.New(crc32.MakeTable(crc32.Castagnoli))
	}
	return nil
}

// digestHeaders all describe the bytes as they are sent, before any inflating.
func digestHeaders() [5]struct{ key, name string } {
	return [...]struct{ key, name string }{
		{"Content-Md5", "Content-MD5"},
		{"Content-Digest", "Content-Digest"},
		{"Repr-Digest", "Repr-Digest"},
		{"Digest", "Digest"},
		{"Upload-Checksum", "Upload-Checksum"},
	}
}

// claim is one digest that a header gives.
type claim struct {
	header, algorithm string
	sum               []byte
}

// parseDigests skips an unknown algorithm only where the same header has a known one.
func parseDigests(header http.Header) (claims []claim, err error) {
	for _, h := range digestHeaders() {
		value := strings.Join(header[h.key], ",")
		if value == "" {
			continue
		}
		before := len(claims)
		for member := range strings.SplitSeq(value, ",") {
			algorithm, text := splitDigest(h.key, strings.TrimSpace(member))
			digest := newHash(algorithm)
			if digest == nil {
				continue
			}
			sum := decodeSum(text, digest.Size())
			if sum == nil {
				return nil, refuse(Invalid, "%s holds %.100q, which is no %s digest in base64.", h.name, text, algorithm)
			}
			claims = append(claims, claim{h.name, algorithm, sum})
		}
		if len(claims) == before {
			return nil, refuse(Invalid, "%s is %.60q, and has no digest that can be checked. Use SHA-256, SHA-512, SHA-1, MD5 or CRC32C.", h.name, value)
		}
	}
	return claims, nil
}

func splitDigest(key, member string) (algorithm, text string) {
	switch key {
	case "Content-Md5":
		return "md5", member
	case "Upload-Checksum":
		algorithm, text, _ = strings.Cut(member, " ")
	default:
		algorithm, text, _ = strings.Cut(member, "=")
		text, _, _ = strings.Cut(text, ";")
	}
	if algorithm = strings.ReplaceAll(strings.ToLower(algorithm), "-", ""); algorithm == "sha" {
		algorithm = "sha1"
	}
	return algorithm, strings.Trim(text, ": ")
}

// decodeSum also takes hex, which scripts send because md5sum prints it.
func decodeSum(text string, size int) []byte {
	if sum, err := hex.DecodeString(text); err == nil && len(sum) == size {
		return sum
	}
	text = strings.NewReplacer("-", "+", "_", "/", "=", "").Replace(text)
	if sum, err := base64.RawStdEncoding.DecodeString(text); err == nil && len(sum) == size {
		return sum
	}
	return nil
}

func announced(trailer http.Header) bool {
	for _, h := range digestHeaders() {
		if _, ok := trailer[h.key]; ok {
			return true
		}
	}
	return false
}

// WithSHA256 returns r, which fails at its end unless it has the digest that header claims.
func WithSHA256(r io.Reader, header string, sum [sha256.Size]byte) io.Reader {
	return newVerifier(r, -1, []claim{{header, "sha256", sum[:]}}, nil, false)
}

// verifier withholds the end of content that is not what was claimed.
type verifier struct {
	r       io.Reader
	left    int64 // negative if unknown
	claims  []claim
	trailer http.Header
	hashes  map[string]hash.Hash
	err     error
}

func newVerifier(r io.Reader, size int64, claims []claim, trailer http.Header, late bool) *verifier {
	v := &verifier{r: r, left: size, claims: claims, hashes: map[string]hash.Hash{}}
	for _, c := range claims {
		v.hashes[c.algorithm] = newHash(c.algorithm)
	}
	if late { // which algorithm a trailer uses is known only afterwards
		v.left, v.trailer = -1, trailer
		for algorithm := range strings.SplitSeq(Algorithms, ",") {
			v.hashes[algorithm] = newHash(algorithm)
		}
	}
	return v
}

func (v *verifier) Read(p []byte) (int, error) {
	if v.err != nil {
		return 0, v.err
	}
	n, err := v.r.Read(p)
	for _, h := range v.hashes {
		h.Write(p[:n])
	}
	// A reader that knows the length need not ask for the end.
	if v.left -= int64(n); v.left == 0 || errors.Is(err, io.EOF) {
		if v.err = v.check(); v.err != nil {
			return 0, v.err
		}
	}
	return n, err
}

func (v *verifier) check() error {
	late, err := parseDigests(v.trailer)
	if err != nil {
		return err
	}
	for _, c := range append(late, v.claims...) {
		if got := v.hashes[c.algorithm].Sum(nil); !bytes.Equal(got, c.sum) {
			return refuse(Mismatch, "The content's %s is %x, not the %x that %s claims. Nothing was stored.", c.algorithm, got, c.sum, c.header)
		}
	}
	return nil
}

// Package checksum has the checksums that S3 clients send beside a body, and
// works out that of a multipart object from its parts' without reading them.
package checksum

import (
	"crypto/md5"
	"crypto/sha1"
	"crypto/sha256"
	"crypto/sha512"
	"encoding/base64"
	"hash"
	"hash/crc32"
	"strconv"
	"strings"

	"github.com/minio/crc64nvme"
)

// Algorithm is a checksum's name in S3, such as CRC32C.
type Algorithm string

// The algorithms.
const (
	CRC32     Algorithm = "CRC32"
	CRC32C    Algorithm = "CRC32C"
	CRC64NVME Algorithm = "CRC64NVME"
	MD5       Algorithm = "MD5"
	SHA1      Algorithm = "SHA1"
	SHA256    Algorithm = "SHA256"
	SHA512    Algorithm = "SHA512"
)

// HeaderPrefix starts the name of each header that holds a checksum.
const HeaderPrefix = "x-amz-checksum-"

// Parse reads an algorithm's name, in any case.
func Parse(name string) (Algorithm, bool) {
	a := Algorithm(strings.ToUpper(name))
	return a, a.New() != nil
}

// New returns the algorithm's hash, or nil if there is no such algorithm.
func (a Algorithm) New() hash.Hash {
	switch a {
	case CRC32:
		return crc32.NewIEEE()
	case CRC32C:
		return crc32.New(crc32.MakeTable(crc32.Castagnoli))
	case CRC64NVME:
		return crc64nvme.New()
	case MD5:
		return md5.New()
	case SHA1:
		return sha1.New()
	case SHA256:
		return sha256.New()
	case SHA512:
		return sha512.New()
	}
	return nil
}

// Header returns the name of the header that holds such a checksum.
func (a Algorithm) Header() string { return HeaderPrefix + strings.ToLower(string(a)) }

// IsCRC reports whether [Algorithm.Whole] can be used.
func (a Algorithm) IsCRC() bool { return a.polynomial() != 0 }

// polynomial returns a CRC's, with its bits reversed.
func (a Algorithm) polynomial() uint64 {
	switch a {
	case CRC32:
		return crc32.IEEE
	case CRC32C:
		return crc32.Castagnoli
	case CRC64NVME:
		return 0x9a6c9329ac4bc9b5
	}
	return 0
}

// Part is the checksum and the size of one part of an object.
type Part struct {
	Sum  []byte
	Size int64
}

// Encode returns a checksum as S3 writes it.
func Encode(sum []byte) string { return base64.StdEncoding.EncodeToString(sum) }

// Composite returns the checksum of the parts' checksums, followed by their number.
func (a Algorithm) Composite(parts []Part) string {
	h := a.New()
	for _, part := range parts {
		h.Write(part.Sum)
	}
	return Encode(h.Sum(nil)) + "-" + strconv.Itoa(len(parts))
}

// Whole returns the CRC that the parts' bytes have when joined. Appending n bytes
// multiplies a CRC by x to the power of 8n, and adds the CRC of those bytes.
func (a Algorithm) Whole(parts []Part) string {
	sum := make([]byte, a.New().Size())
	ring := polynomials{modulus: a.polynomial(), one: 1 << (8*len(sum) - 1)}
	var crc uint64
	for _, part := range parts {
		var next uint64
		for _, b := range part.Sum {
			next = next<<8 | uint64(b)
		}
		for n, power := part.Size, ring.one>>8; n > 0; n, power = n>>1, ring.multiply(power, power) {
			if n&1 == 1 {
				crc = ring.multiply(crc, power)
			}
		}
		crc ^= next
	}
	for i := range sum {
		sum[len(sum)-1-i] = byte(crc >> (8 * i))
	}
	return Encode(sum)
}

// polynomials is arithmetic modulo a CRC's polynomial. The highest bit is the
// constant term, so a shift to the right multiplies by x.
type polynomials struct{ modulus, one uint64 }

func (r polynomials) multiply(a, b uint64) (product uint64) {
	for term := r.one; term != 0; term >>= 1 {
		if a&term != 0 {
			product ^= b
		}
		b = b>>1 ^ (b&1)*r.modulus
	}
	return product
}

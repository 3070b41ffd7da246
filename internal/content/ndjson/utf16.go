package ndjson

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"unicode/utf16"
	"unicode/utf8"

	"golang.org/x/text/transform"
)

var errBrokenUTF16 = errors.New("the UTF-16 text is damaged or cut short: it has half of a character")

// decodeUTF16 returns the rest of s as UTF-8 if it starts with a UTF-16 mark,
// and otherwise nil.
func decodeUTF16(s *scanner) io.Reader {
	var decoder strictUTF16
	switch head := s.peek(4); {
	case hasPrefix(head, markLE+"\x00\x00"): // UTF-32, which diagnose names
		return nil
	case hasPrefix(head, markLE):
		decoder.order = binary.LittleEndian
	case hasPrefix(head, markBE):
		decoder.order = binary.BigEndian
	default:
		return nil
	}
	rest := s.src
	if s.err != nil {
		rest = failedReader{s.err}
	}
	return transform.NewReader(io.MultiReader(bytes.NewReader(bytes.Clone(s.peek(0))), rest), decoder)
}

type failedReader struct{ err error }

func (r failedReader) Read([]byte) (int, error) { return 0, r.err }

// strictUTF16 refuses broken text, where the decoder of x/text would silently
// store U+FFFD in its place.
type strictUTF16 struct {
	transform.NopResetter
	order binary.ByteOrder
}

func (d strictUTF16) Transform(dst, src []byte, atEOF bool) (nDst, nSrc int, err error) {
	for len(src)-nSrc >= 2 {
		r, width := rune(d.order.Uint16(src[nSrc:])), 2
		if utf16.IsSurrogate(r) {
			if len(src)-nSrc < 4 {
				break
			}
			r, width = utf16.DecodeRune(r, rune(d.order.Uint16(src[nSrc+2:]))), 4
			if r == utf8.RuneError {
				return nDst, nSrc, errBrokenUTF16
			}
		}
		if len(dst)-nDst < utf8.RuneLen(r) {
			return nDst, nSrc, transform.ErrShortDst
		}
		nDst += utf8.EncodeRune(dst[nDst:], r)
		nSrc += width
	}
	switch {
	case nSrc == len(src):
		return nDst, nSrc, nil
	case atEOF:
		return nDst, nSrc, errBrokenUTF16
	}
	return nDst, nSrc, transform.ErrShortSrc
}

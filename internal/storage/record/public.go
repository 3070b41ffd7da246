package record

import (
	"crypto/rand"
	"encoding/hex"
	"strings"
)

const publicTokenBytes = 16

// NewPublicToken returns 128 random bits. They owe nothing to the file, its owner or any key.
func NewPublicToken() string {
	token := make([]byte, publicTokenBytes)
	_, _ = rand.Read(token) // it never fails
	return hex.EncodeToString(token)
}

// IsPublicToken reports whether [NewPublicToken] could have returned s.
func IsPublicToken(s string) bool {
	return len(s) == 2*publicTokenBytes && strings.Trim(s, "0123456789abcdef") == ""
}

package weburl

import (
	"fmt"
	"net/url"
	"strings"
)

// Domain checks a host name that has no scheme and no port, and returns it in lower case.
func Domain(s string) (string, error) {
	u, err := url.Parse("//" + s)
	if err != nil || u.Hostname() != s || s == "" || strings.Trim(s, ".*") != s {
		return "", fmt.Errorf("%q is no domain: write it as s3.example.com, without a scheme or a port", s)
	}
	return strings.ToLower(s), nil
}

package signature

import (
	"crypto/hmac"
	"crypto/sha1"
	"encoding/base64"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/cubby/cubby/api/s3/internal/problem"
)

// signedV2 are the parameters that a signature of version 2 covers.
const signedV2 = " accelerate acl analytics cors delete inventory lifecycle location logging metrics notification object-lock" +
	" partNumber policy replication requestPayment response-cache-control response-content-disposition response-content-encoding" +
	" response-content-language response-content-type response-expires restore select select-type storageClass tagging torrent" +
	" uploadId uploads versionId versioning versions website "

func (c *Claim) parseQueryV2(now time.Time) error {
	c.AccessKey, c.signature = c.query["AWSAccessKeyId"], c.query["Signature"]
	expires, err := strconv.ParseInt(c.query["Expires"], 10, 64)
	switch {
	case err != nil || c.AccessKey == "" || c.signature == "":
		return problem.AccessDenied.With("A presigned URL needs AWSAccessKeyId, Signature, and Expires in seconds since 1970.")
	case now.Unix() > expires:
		return errExpired()
	}
	return nil
}

func (c *Claim) matchesV2(secret, hostBucket string) bool {
	signs := func(text string) bool {
		return hmac.Equal(base64.StdEncoding.AppendEncode(nil, mac(sha1.New, []byte(secret), text)), []byte(c.signature))
	}
	if c.policy != "" {
		return signs(c.policy)
	}
	head, tail := c.headV2(), c.parametersV2()
	for path := range c.paths {
		if hostBucket != "" {
			path = "/" + hostBucket + path
		}
		// Clients differ on whether a bucket's own path ends in a slash.
		if signs(head+path+tail) || path != "/" && strings.Count(path, "/") == 1 && signs(head+path+"/"+tail) {
			return true
		}
	}
	return false
}

// headV2 returns what is signed before the path.
func (c *Claim) headV2() string {
	lines := []string{c.r.Method, c.Header.Get("Content-Md5"), c.Header.Get("Content-Type"), c.query["Expires"]}
	amazon := map[string]string{}
	for name, values := range c.Header {
		if IsAmazon(name) {
			amazon[strings.ToLower(name)] = strings.Join(values, ",")
		}
	}
	for _, name := range slices.Sorted(maps.Keys(amazon)) {
		lines = append(lines, name+":"+amazon[name])
	}
	return strings.Join(lines, "\n") + "\n"
}

// parametersV2 returns what is signed after the path.
func (c *Claim) parametersV2() string {
	var pairs []string
	for _, name := range slices.Sorted(maps.Keys(c.query)) {
		switch value := c.query[name]; {
		case !strings.Contains(signedV2, " "+name+" "):
		case value == "":
			pairs = append(pairs, name)
		default:
			pairs = append(pairs, name+"="+value)
		}
	}
	if pairs == nil {
		return ""
	}
	return "?" + strings.Join(pairs, "&")
}

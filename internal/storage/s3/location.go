package s3

import (
	"cmp"
	"errors"
	"fmt"
	"net/url"
	"os"
	"strings"

	"github.com/minio/minio-go/v7"
	"github.com/minio/minio-go/v7/pkg/credentials"
	"github.com/minio/minio-go/v7/pkg/s3utils"
)

// maxPrefix leaves room, within a key's 1,024 bytes, for the longest name.
const maxPrefix = 256

// location is a parsed s3://bucket/prefix?endpoint=…&region=…&style=… URL.
type location struct {
	bucket, prefix string // the prefix is empty or ends in a slash
	host, region   string
	secure         bool
	style          minio.BucketLookupType
}

// parseLocation never quotes the whole URL, which may hold a secret by mistake.
func parseLocation(raw string) (l location, err error) {
	u, err := url.Parse(raw)
	switch {
	case err != nil || u.Scheme != "s3" || u.Host == "":
		return l, errors.New("the storage URL must look like s3://bucket/prefix?endpoint=https://host")
	case u.User != nil:
		return l, errors.New("the storage URL holds credentials: give them in AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY")
	}
	if l.bucket = u.Host; s3utils.CheckValidBucketName(l.bucket) != nil || u.Port() != "" {
		return l, fmt.Errorf("%q is not a bucket's name: a server's address goes in ?endpoint=", l.bucket)
	}
	if l.prefix = strings.Trim(u.Path, "/"); l.prefix != "" {
		l.prefix += "/"
	}
	if p := "/" + l.prefix; len(p) > maxPrefix || strings.Contains(p, "//") || strings.Contains(p, "/./") || strings.Contains(p, "/../") {
		return l, fmt.Errorf("the storage URL's prefix must be a plain path of less than %d bytes", maxPrefix)
	}
	query, err := url.ParseQuery(u.RawQuery)
	if err != nil {
		return l, fmt.Errorf("the storage URL's query: %w", err)
	}
	for key := range query {
		if key != "endpoint" && key != "region" && key != "style" {
			return l, fmt.Errorf("the storage URL has the unknown parameter %q: use endpoint, region or style", key)
		}
	}
	styles := map[string]minio.BucketLookupType{"": minio.BucketLookupAuto, "path": minio.BucketLookupPath, "virtual": minio.BucketLookupDNS}
	var known bool
	if l.style, known = styles[query.Get("style")]; !known {
		return l, fmt.Errorf("the storage URL's style is %q: use path or virtual", query.Get("style"))
	}
	l.region = cmp.Or(query.Get("region"), os.Getenv("AWS_REGION"), os.Getenv("AWS_DEFAULT_REGION"))
	return l, l.setEndpoint(cmp.Or(query.Get("endpoint"), os.Getenv("AWS_ENDPOINT_URL_S3"), os.Getenv("AWS_ENDPOINT_URL"), "https://s3.amazonaws.com"))
}

func (l *location) setEndpoint(endpoint string) error {
	u, err := url.Parse(endpoint)
	if err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Host == "" || u.User != nil || strings.Trim(u.Path, "/") != "" {
		return errors.New("the S3 endpoint must look like https://host or http://host:port")
	}
	l.host, l.secure = u.Host, u.Scheme == "https"
	return nil
}

// findCredentials looks in the environment, in the shared files, and then for a
// role. It fails where minio's chain would go on unsigned.
func findCredentials() (*credentials.Credentials, error) {
	sources := []credentials.Provider{&credentials.EnvAWS{}, &credentials.FileAWSCredentials{}}
	// Without one of these variables, the role comes from the instance's metadata service.
	named := cmp.Or(os.Getenv("AWS_WEB_IDENTITY_TOKEN_FILE"),
		os.Getenv("AWS_CONTAINER_CREDENTIALS_RELATIVE_URI"), os.Getenv("AWS_CONTAINER_CREDENTIALS_FULL_URI"))
	if named != "" || !strings.EqualFold(os.Getenv("AWS_EC2_METADATA_DISABLED"), "true") {
		sources = append(sources, &credentials.IAM{Client: roleClient()})
	}
	var last error
	for _, source := range sources {
		found := credentials.New(source)
		value, err := found.GetWithContext(nil)
		if err == nil && value.AccessKeyID != "" && value.SecretAccessKey != "" {
			return found, nil
		}
		last = err
	}
	const advice = "found no S3 credentials: set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE, or give this machine a role"
	if last != nil {
		return nil, fmt.Errorf("%s (the last source said: %w)", advice, last)
	}
	return nil, errors.New(advice)
}

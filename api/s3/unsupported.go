package s3

import (
	"net/http"
	"strings"

	"github.com/cubby/cubby/api/s3/internal/problem"
	"github.com/cubby/cubby/api/s3/internal/signature"
)

// refuseUnsupported refuses a request that asks for more than its operation does.
func (c *call) refuseUnsupported() error {
	reads := c.r.Method == http.MethodGet || c.r.Method == http.MethodHead
	for name, value := range c.query {
		// A parameter without a value, such as ?policy, names another operation. To
		// overlook one in a write would store its XML as the object.
		if !c.takes(name) && (value == "" || !reads) {
			return problem.NotImplemented.With("Cubby does not have S3's %.20s with ?%.60s.", c.r.Method, name)
		}
	}
	for name, values := range c.header {
		if !c.honours(name, strings.Join(values, ","), reads) {
			return problem.NotImplemented.With("Cubby cannot do what the header %.80s asks for here, so it has done nothing.", strings.ToLower(name))
		}
	}
	if owner := c.get("X-Amz-Expected-Bucket-Owner"); owner != "" && owner != c.scope.Tenant.String() {
		return problem.AccessDenied.With("The bucket's owner is the key's tenant, and not the one in x-amz-expected-bucket-owner.")
	}
	return nil
}

func (c *call) takes(parameter string) bool {
	switch parameter {
	case c.op.selector, "x-id", "AWSAccessKeyId", "Signature", "Expires":
		return true
	case "content-type", "content-md5": // boto3 repeats these headers in a URL of version 2
		return c.query.Has("Signature")
	}
	return signature.IsAmazon(parameter) || strings.Contains(c.op.parameters, " "+parameter+" ")
}

func (c *call) honours(header, value string, reads bool) bool {
	switch header {
	case "If-Match", "If-None-Match", "If-Unmodified-Since":
		return reads || c.op.name == putObject || c.op.name == completeUpload || c.op.name == deleteObject
	case "Content-Range":
		return reads
	case "X-Amz-Acl":
		return value == "private" || value == ""
	case "X-Amz-Storage-Class":
		return value == storageClass || value == ""
	case "X-Amz-Object-Ownership":
		return value == "BucketOwnerEnforced"
	case "X-Amz-Bucket-Object-Lock-Enabled":
		return strings.EqualFold(value, "false")
	}
	feature, amazon := strings.CutPrefix(header, "X-Amz-")
	if !amazon {
		return true
	}
	for _, prefix := range [...]string{
		"Grant-", "Server-Side-Encryption", "Copy-Source-Server-Side-Encryption", "Object-Lock-", "Mfa",
		"Website-Redirect-Location", "Write-Offset-Bytes", "If-Match-",
	} {
		if strings.HasPrefix(feature, prefix) {
			return false
		}
	}
	return true
}

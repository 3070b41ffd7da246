package s3

import (
	"errors"
	"iter"
	"net"
	"net/http"
	"strings"

	"github.com/cubby/cubby/api/s3/internal/postform"
	"github.com/cubby/cubby/api/s3/internal/problem"
	"github.com/cubby/cubby/api/s3/internal/signature"
	"github.com/cubby/cubby/bucket"
	"github.com/cubby/cubby/tenant"
)

// authenticate verifies the request's signature, and sets its tenant.
func (s *server) authenticate(c *call) (err error) {
	if c.op.name != postObject {
		c.claim, err = signature.Parse(c.r, c.query, c.began)
	} else if c.form, err = postform.Read(&c.body, c.get("Content-Type")); err == nil {
		c.claim, err = signature.ParseForm(c.form.Fields)
	}
	if err != nil {
		return err
	}
	key, secret, err := s.store.FindS3Key(c.ctx(), c.claim.AccessKey)
	if err != nil {
		return reword(err, bucket.ErrNotFound, problem.InvalidAccessKeyID, "The access key is wrong or has been revoked.")
	}
	if err := s.verifier.Verify(c.claim, secret, s.hosts(c.r), s.hostBucket(c.r.Host)); err != nil {
		return err
	}
	c.header, c.pinned = c.claim.Header, key.User
	c.scope.Tenant, _ = tenant.S3KeyOwner(key.AccessKeyID)
	if c.form != nil {
		return c.adoptForm()
	}
	return nil
}

// hosts yields the values that a client may have signed as its Host, of which a
// proxy may have changed the port or more. All name the bucket that the request's
// own does, so a signature for one bucket cannot be turned on another.
func (s *server) hosts(r *http.Request) iter.Seq[string] {
	return func(yield func(string) bool) {
		if !yield(r.Host) {
			return
		}
		ports := []string{"", ":80", ":443", ":" + r.Header.Get("X-Forwarded-Port")}
		if local, ok := r.Context().Value(http.LocalAddrContextKey).(net.Addr); ok {
			_, port := splitPort(local.String())
			ports = append(ports, port)
		}
		forwarded, _, _ := strings.Cut(r.Header.Get("X-Forwarded-Host"), ",")
		for _, host := range [...]string{r.Host, forwarded} {
			name, own := splitPort(host)
			for _, port := range append(ports, own) {
				if name != "" && s.hostBucket(name+port) == s.hostBucket(r.Host) && !yield(name+port) {
					return
				}
			}
		}
	}
}

// enterBucket sets the user that the request acts for.
func (s *server) enterBucket(c *call) (err error) {
	if c.bucket == "" || c.op == s.unknown {
		return nil
	}
	if c.scope, err = s.scopeOf(c, c.bucket); errors.Is(err, errNoBucket) && c.op.name == createBucket {
		return problem.InvalidBucketName.With("A bucket's name is 3 to 63 lower-case letters, digits, hyphens and dots, with a letter or a digit at each end.")
	}
	// Finding an object proves its bucket, so a read looks for that only after a miss.
	if err != nil || c.op.name == createBucket || c.op.name == getObject || c.op.name == headObject {
		return err
	}
	if c.user, err = s.findBucket(c, c.scope); err != nil {
		return err
	}
	return checkKey(c.key, c.r.Method != http.MethodGet)
}

var errNoBucket = problem.NoSuchBucket.With("There is no such bucket.")

// scopeOf returns the scope of a bucket that the request's key may use. It need not exist.
func (s *server) scopeOf(c *call, name string) (scope tenant.Scope, err error) {
	scope = tenant.Scope{Tenant: c.scope.Tenant, User: c.pinned}
	if !c.pinned.IsZero() {
		if name != c.pinned.Bucket() {
			return scope, problem.AccessDenied.With("This key is for the bucket %s alone.", c.pinned.Bucket())
		}
		return scope, nil
	}
	start, whole := tenant.ParseBucket(name)
	if start.IsZero() {
		return scope, errNoBucket
	}
	if whole {
		return tenant.Scope{Tenant: scope.Tenant, User: start}, nil
	}
	for user, err := range s.store.UsersAfter(c.ctx(), scope.Tenant, start) {
		if err != nil {
			return scope, err
		}
		if !strings.HasPrefix(user.ID.String(), start.String()) {
			break
		}
		if user.ID.Bucket() == name {
			return tenant.Scope{Tenant: scope.Tenant, User: user.ID}, nil
		}
	}
	return scope, errNoBucket
}

func (s *server) findBucket(c *call, scope tenant.Scope) (bucket.UserInfo, error) {
	user, err := s.store.User(c.ctx(), scope)
	if errors.Is(err, bucket.ErrNotFound) {
		return user, errNoBucket
	}
	return user, err
}

const maxKey = 1024

func checkKey(key string, writes bool) error {
	switch {
	case len(key) > maxKey:
		return problem.KeyTooLong.With("The key has %d bytes, and the limit is %d.", len(key), maxKey)
	case writes && strings.HasPrefix(key, bucket.ReservedPrefix):
		return problem.AccessDenied.With("The keys under %s are the files that have no path, and can only be read.", bucket.ReservedPrefix)
	}
	return nil
}

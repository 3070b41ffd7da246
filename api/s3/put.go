package s3

import (
	"cmp"
	"encoding/hex"
	"maps"
	"net/url"
	"strings"

	"github.com/cubby/cubby/api/s3/internal/checksum"
	"github.com/cubby/cubby/api/s3/internal/problem"
	"github.com/cubby/cubby/bucket"
)

func (s *server) putObject(c *call) error {
	_, err := s.receive(c)
	return err
}

// receive stores the request's content, and returns its ETag.
func (s *server) receive(c *call) (etag string, err error) {
	opts, err := s.fileOptions(c)
	if err != nil {
		return "", err
	}
	p, err := c.payload()
	if err != nil {
		return "", err
	}
	opts.If, opts.Checksum, p.signedHash = c.conditions().onWrite(), p.signed, nil
	staged, err := s.store.Stage(c.ctx(), c.scope, p, bucket.StageOptions{Size: p.size, Replaces: c.key})
	if err != nil {
		return "", err
	}
	defer staged.Discard()
	whole := sum{p.algorithm, p.checksum()}
	whole.store(opts.Attributes)
	opts.Attributes[etagAttribute] = hex.EncodeToString(p.md5.Sum(nil))
	result, err := staged.Commit(c.ctx(), opts)
	if err != nil {
		return "", err
	}
	etag = etagOf(&result.File)
	c.set("ETag", etag)
	c.setSum(whole, fullObject)
	c.setVersion(&result.File)
	return etag, nil
}

// openSource opens the object in x-amz-copy-source, if it meets the conditions on it.
func (s *server) openSource(c *call) (*bucket.Content, object, error) {
	var o object
	escaped, query, _ := strings.Cut(c.get("X-Amz-Copy-Source"), "?")
	path, err := url.PathUnescape(escaped)
	name, key, _ := strings.Cut(strings.TrimPrefix(path, "/"), "/")
	version, versioned := strings.CutPrefix(query, "versionId=")
	if err != nil || name == "" || key == "" || query != "" && !versioned {
		return nil, o, problem.InvalidArgument.With("x-amz-copy-source must be bucket/key, URL-encoded, perhaps with ?versionId=.")
	}
	if owner := c.get("X-Amz-Source-Expected-Bucket-Owner"); owner != "" && owner != c.scope.Tenant.String() {
		return nil, o, problem.AccessDenied.With("The source's owner is the key's tenant, and not the one that is expected.")
	}
	o.key, o.version = key, version
	if o.scope, err = s.scopeOf(c, name); err != nil {
		return nil, o, err
	}
	source, err := s.open(c, o)
	if err != nil {
		return nil, o, err
	}
	const prefix = "X-Amz-Copy-Source-If-"
	fresh, err := conditions{c.get(prefix + "Match"), c.get(prefix + "None-Match"), c.get(prefix + "Modified-Since"), c.get(prefix + "Unmodified-Since")}.evaluate(&source.File)
	if fresh || err != nil {
		source.Close()
		return nil, o, errCondition("x-amz-copy-source-if-…")
	}
	if id := source.File.Version(); !id.IsZero() {
		c.set("X-Amz-Copy-Source-Version-Id", id.String())
	}
	return source, o, nil
}

// replaces reads a directive, which says whether a copy takes something from the request.
func (c *call) replaces(header string) (bool, error) {
	directive := cmp.Or(c.get(header), "COPY")
	if directive != "COPY" && directive != "REPLACE" {
		return false, problem.InvalidArgument.With("%s must be COPY or REPLACE.", strings.ToLower(header))
	}
	return directive == "REPLACE", nil
}

// copyOptions returns the options of a copy. It has the same bytes, and so the same
// ETag, checksum and parts.
func (s *server) copyOptions(c *call, source *bucket.File) (bucket.FileOptions, error) {
	opts, err := s.fileOptions(c)
	newHeaders, headersErr := c.replaces("X-Amz-Metadata-Directive")
	newTags, tagsErr := c.replaces("X-Amz-Tagging-Directive")
	if err := cmp.Or(err, headersErr, tagsErr); err != nil {
		return opts, err
	}
	sent := opts.Attributes
	opts.If, opts.Attributes = c.conditions().onWrite(), map[string]string{etagAttribute: strings.Trim(etagOf(source), `"`)}
	maps.Copy(opts.Attributes, source.Attributes)
	var replaced []string
	if headers := storedHeaders(); newHeaders {
		replaced = headers[:]
		if opts.Metadata == nil {
			opts.Metadata = map[string]string{}
		}
	} else {
		opts.Metadata, opts.DeclaredType = nil, source.Attributes["Content-Type"]
	}
	if newTags {
		replaced = append(replaced, tagsAttribute)
	}
	for _, name := range replaced {
		if delete(opts.Attributes, name); sent[name] != "" {
			opts.Attributes[name] = sent[name]
		}
	}
	return opts, nil
}

func (s *server) copyObject(c *call) error {
	algorithm, err := parseAlgorithm(c.get("X-Amz-Checksum-Algorithm"))
	if err != nil {
		return err
	}
	source, from, err := s.openSource(c)
	if err != nil {
		return err
	}
	defer source.Close()
	if from == (object{c.scope, c.key, ""}) && algorithm == "" && c.get("X-Amz-Storage-Class") == "" &&
		c.get("X-Amz-Metadata-Directive") != "REPLACE" && c.get("X-Amz-Tagging-Directive") != "REPLACE" {
		return problem.InvalidRequest.With("This would copy the object onto itself, and change nothing. Send x-amz-metadata-directive: REPLACE.")
	}
	opts, err := s.copyOptions(c, &source.File)
	if err != nil {
		return err
	}
	var result bucket.PutResult
	err = s.patiently(c, func() (err error) {
		if err = addChecksum(opts.Attributes, algorithm, source); err == nil {
			result, err = s.store.Copy(c.ctx(), source, c.scope, opts)
		}
		return err
	})
	if err != nil {
		return err
	}
	c.setVersion(&result.File)
	whole := sumOf(opts.Attributes)
	return c.reply("CopyObjectResult", copyResult{etagOf(&result.File), instant(result.File.ModifiedAt), whole, whole.kind()})
}

type copyResult struct {
	ETag         string
	LastModified instant
	Sum          sum
	ChecksumType string `xml:",omitempty"`
}

// addChecksum reads the content only if it lacks the checksum that is asked for.
func addChecksum(attributes map[string]string, algorithm checksum.Algorithm, content *bucket.Content) error {
	if has := sumOf(attributes); algorithm == "" || has.algorithm == algorithm && has.kind() == fullObject {
		return nil
	}
	h := algorithm.New()
	_, err := content.WriteTo(h)
	delete(attributes, partSumsAttribute)
	sum{algorithm, checksum.Encode(h.Sum(nil))}.store(attributes)
	return err
}

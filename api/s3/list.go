package s3

import (
	"cmp"
	"encoding/base64"
	"encoding/xml"
	"strings"

	"github.com/cubby/cubby/api/s3/internal/problem"
	"github.com/cubby/cubby/api/s3/internal/signature"
	"github.com/cubby/cubby/bucket"
)

// maxKeys bounds a page, and a batch of deletes.
const maxKeys = 1000

// listing is what the lists of objects, versions and uploads have in common.
type listing struct {
	Prefix         exact
	Delimiter      exact  `xml:",omitempty"`
	EncodingType   string `xml:",omitempty"`
	IsTruncated    bool
	CommonPrefixes []commonPrefix

	opts bucket.PathOptions
}

type commonPrefix struct{ Prefix exact }

// listing reads the parameters of a list. limit names the one that bounds it.
func (c *call) listing(limit, after string) (l listing, err error) {
	l.opts = bucket.PathOptions{Prefix: c.query["prefix"], Delimiter: c.query["delimiter"], After: after}
	if l.EncodingType = c.query["encoding-type"]; l.EncodingType != "" && l.EncodingType != "url" {
		return l, problem.InvalidArgument.With("encoding-type can only be url.")
	}
	l.Prefix, l.Delimiter = l.encode(l.opts.Prefix), l.encode(l.opts.Delimiter)
	l.opts.Limit, err = count(limit, c.query[limit], maxKeys)
	return l, err
}

func (l *listing) encode(key string) exact {
	if l.EncodingType == "" {
		return exact(key)
	}
	return exact(signature.Escape(key, "/"))
}

func (l *listing) add(page bucket.PathPage) {
	l.IsTruncated = page.Next != ""
	for _, folder := range page.Folders {
		l.CommonPrefixes = append(l.CommonPrefixes, commonPrefix{l.encode(folder)})
	}
}

// entry is an object, a version or a delete marker in a list.
type entry struct {
	element      string
	Key          exact
	VersionID    string `xml:"VersionId,omitempty"`
	IsLatest     *bool
	LastModified instant
	ETag         string `xml:",omitempty"`
	Size         *int64
	StorageClass string `xml:",omitempty"`
	Owner        *owner
}

// MarshalXML names the element. An XMLName would take it out of S3's namespace.
func (e entry) MarshalXML(encoder *xml.Encoder, _ xml.StartElement) error {
	type fields entry
	return encoder.EncodeElement(fields(e), xml.StartElement{Name: xml.Name{Local: e.element}})
}

func (l *listing) entry(element string, f *bucket.File, o *owner) entry {
	e := entry{element: "DeleteMarker", Key: l.encode(f.Path), LastModified: instant(f.ModifiedAt), Owner: o}
	if !isMarker(f) {
		e.element, e.ETag, e.Size, e.StorageClass = element, etagOf(f), &f.Size, storageClass
	}
	return e
}

// objects returns one page, and where it ends. The files without a path are listed
// only for a client that asks for them, so that a sync cannot take them for strays.
func (s *server) objects(c *call, l *listing, o *owner) (entries []entry, next string, err error) {
	if l.opts.Limit == 0 {
		return nil, "", nil
	}
	list := s.store.ListPaths
	if strings.HasPrefix(l.opts.Prefix, bucket.ReservedPrefix) {
		list = s.store.ListPathless
	}
	page, err := list(c.ctx(), c.scope, l.opts)
	l.add(page)
	for i := range page.Files {
		entries = append(entries, l.entry("Contents", &page.Files[i], o))
	}
	return entries, page.Next, err
}

func (s *server) listObjects(c *call) error {
	l, err := c.listing("max-keys", c.query["marker"])
	if err != nil {
		return err
	}
	entries, next, err := s.objects(c, &l, c.owner())
	if err != nil {
		return err
	}
	l.Prefix = exact(l.opts.Prefix) // the one name that clients of this list do not decode
	return c.reply("ListBucketResult", struct {
		Name       string
		Marker     exact
		NextMarker exact `xml:",omitempty"`
		MaxKeys    int
		listing
		Entries []entry
	}{c.bucket, l.encode(l.opts.After), l.encode(next), l.opts.Limit, l, entries})
}

// A continuation token is the last key or name of the page before.
func token(after string) string { return base64.RawURLEncoding.EncodeToString([]byte(after)) }

func (c *call) continuation() (string, error) {
	after, err := base64.RawURLEncoding.DecodeString(c.query["continuation-token"])
	if err != nil {
		return "", problem.InvalidArgument.With("The continuation token is not one that a list gave.")
	}
	return string(after), nil
}

func (s *server) listObjectsV2(c *call) error {
	after, tokenErr := c.continuation()
	l, err := c.listing("max-keys", cmp.Or(after, c.query["start-after"]))
	if err := cmp.Or(tokenErr, err); err != nil {
		return err
	}
	var o *owner
	if strings.EqualFold(c.query["fetch-owner"], "true") {
		o = c.owner()
	}
	entries, next, err := s.objects(c, &l, o)
	if err != nil {
		return err
	}
	var sent *string
	if c.query.Has("continuation-token") {
		sent = new(c.query["continuation-token"])
	}
	return c.reply("ListBucketResult", struct {
		Name                  string
		StartAfter            exact `xml:",omitempty"`
		ContinuationToken     *string
		NextContinuationToken string `xml:",omitempty"`
		KeyCount, MaxKeys     int
		listing
		Entries []entry
	}{c.bucket, l.encode(c.query["start-after"]), sent, token(next), len(entries) + len(l.CommonPrefixes), l.opts.Limit, l, entries})
}

func (s *server) listVersions(c *call) error {
	l, err := c.listing("max-keys", c.query["key-marker"])
	if err != nil {
		return err
	}
	marker := c.query["version-id-marker"]
	var within *bucket.FileID
	if marker != "" {
		id, err := parseVersion(marker)
		if within = &id; err != nil || l.opts.After == "" {
			return problem.InvalidArgument.With("version-id-marker must be a version's id, and needs key-marker.")
		}
	}
	var page bucket.VersionPage
	if l.opts.Limit > 0 {
		if page, err = s.store.ListVersions(c.ctx(), c.scope, l.opts, within); err != nil {
			return err
		}
	}
	l.add(page.PathPage)
	entries, nextVersion := make([]entry, len(page.Files)), ""
	for i := range page.Files {
		f := &page.Files[i]
		entries[i] = l.entry("Version", f, c.owner())
		entries[i].VersionID, entries[i].IsLatest = versionName(f.Version()), new(page.Latest[f.ID])
		if f.Path == page.Next {
			nextVersion = entries[i].VersionID
		}
	}
	return c.reply("ListVersionsResult", struct {
		Name                string
		KeyMarker           exact
		VersionIDMarker     string `xml:"VersionIdMarker"`
		NextKeyMarker       exact  `xml:",omitempty"`
		NextVersionIDMarker string `xml:"NextVersionIdMarker,omitempty"`
		MaxKeys             int
		listing
		Entries []entry
	}{c.bucket, l.encode(l.opts.After), marker, l.encode(page.Next), nextVersion, l.opts.Limit, l, entries})
}

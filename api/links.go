package api

import (
	"cmp"
	"crypto/rand"
	"net/http"
	"strings"
	"time"

	"github.com/cubby/cubby/bucket"
	"github.com/cubby/cubby/internal/web/link"
	"github.com/cubby/cubby/tenant"
)

const (
	defaultLinkLifetime = 10 * time.Minute
	// maxLinkTypes bounds the bytes of allowedTypes, which travel in the URL.
	maxLinkTypes = 2048
	linkUsed     = "This link has already taken its one upload. Ask for a new link."
)

func (s *server) createReadLink(c *call) error {
	var request struct {
		ExpiresIn   *int64                   `json:"expiresIn"`
		Disposition string                   `json:"disposition"`
		Thumbnail   *bucket.ThumbnailOptions `json:"thumbnail"`
	}
	if err := c.readJSON(&request, maxJSON); err != nil {
		return err
	}
	if d := cmp.Or(request.Disposition, attachment); d != attachment && d != inline {
		return codeInvalidRequest.with("disposition is %.40q. Give attachment or inline.", d)
	}
	if request.Thumbnail != nil {
		if err := request.Thumbnail.Validate(); err != nil {
			return err
		}
	}
	f, err := s.stat(c)
	if err == nil && c.condition != nil {
		err = c.condition(&f)
	}
	if err != nil {
		return err
	}
	grant := link.Grant{Action: link.Read, Target: f.ID.String(), Inline: request.Disposition == inline}
	if request.Thumbnail != nil {
		grant.Action, grant.Thumbnail, grant.Inline = link.Thumbnail, *request.Thumbnail, request.Disposition != attachment
		return s.replyLink(c, signedThumbnailsPath+"/"+grant.Target, grant, request.ExpiresIn)
	}
	return s.replyLink(c, signedFilesPath+"/"+grant.Target, grant, request.ExpiresIn)
}

func (s *server) createUploadLink(c *call) error {
	var request struct {
		ExpiresIn    *int64   `json:"expiresIn"`
		MaxSize      int64    `json:"maxSize"`
		AllowedTypes []string `json:"allowedTypes"`
		Path         *string  `json:"path"`
	}
	if err := c.readJSON(&request, maxJSON); err != nil {
		return err
	}
	if request.MaxSize < 0 {
		return codeInvalidRequest.with("maxSize is %d. Give a number of bytes, or 0 for the tenant's limit.", request.MaxSize)
	}
	if err := (tenant.Settings{AllowedTypes: request.AllowedTypes}).Validate(); err != nil {
		return codeInvalidRequest.with("%.300s.", err)
	}
	if len(strings.Join(request.AllowedTypes, ",")) > maxLinkTypes {
		return codeInvalidRequest.with("allowedTypes is longer than the %d bytes that fit a link. Use patterns such as image/*.", maxLinkTypes)
	}
	if s.store.ReadOnly() {
		return errNoUploads()
	}
	grant := link.Grant{Action: link.Upload, Nonce: rand.Text(), MaxSize: request.MaxSize, AllowedTypes: request.AllowedTypes}
	if request.Path != nil {
		grant.Path = *request.Path
		if err := s.store.PreparePath(c.ctx(), grant.Path); err != nil {
			return err
		}
	}
	return s.replyLink(c, signedUploadsPath, grant, request.ExpiresIn)
}

func errNoUploads() error {
	return storeCode(bucket.ErrReadOnly).with("This server is read-only, so it takes no uploads.")
}

func (s *server) replyLink(c *call, path string, grant link.Grant, seconds *int64) error {
	lifetime := min(defaultLinkLifetime, s.opts.MaxLinkLifetime)
	if seconds != nil {
		if most := int64(s.opts.MaxLinkLifetime / time.Second); *seconds < 1 || *seconds > most {
			return codeInvalidRequest.with("expiresIn is %d. Give a number of seconds from 1 to %d.", *seconds, most)
		}
		lifetime = time.Duration(*seconds) * time.Second
	}
	grant.Expires = time.Now().Add(lifetime).UnixMilli()
	url, err := s.signedURL(c, path, grant)
	if err != nil {
		return err
	}
	return c.reply(http.StatusCreated, struct {
		URL       string    `json:"url"`
		ExpiresAt time.Time `json:"expiresAt"`
	}{url, grant.ExpiresAt()})
}

// signedURL binds grant to the call's scope.
func (s *server) signedURL(c *call, path string, grant link.Grant) (string, error) {
	keys, err := s.store.SigningKeys(c.ctx())
	if err != nil {
		return "", err
	}
	if len(keys) == 0 {
		return "", storeCode(bucket.ErrReadOnly).with("This read-only copy has no signing key, so it makes no links.")
	}
	grant.Tenant, grant.User = c.scope.Tenant, c.scope.User
	return s.absolute(c, path) + "?token=" + link.Sign(keys[0], grant), nil
}

// checkLink runs once, as the request begins, so a transfer may outlast its link.
func (s *server) checkLink(c *call, action link.Action, now time.Time) error {
	keys, err := s.store.SigningKeys(c.ctx())
	if err != nil {
		return err
	}
	grant, err := link.Verify(keys, c.r.URL.Query().Get("token"), action, c.params[0], now)
	if err != nil {
		return codeForbidden.with("%s", sentence(err.Error()))
	}
	c.scope, c.grant = grant.Scope(), &grant
	return nil
}

// withoutToken keeps a token out of the log when a client has escaped the
// link's "?", which moves the token into the path. A public link's is always there.
func withoutToken(path string) string {
	if before, _, found := strings.Cut(path, publicPath); found {
		return withoutToken(before) + publicPath + "token"
	}
	if before, _, found := strings.Cut(path, "token"); found {
		return before + "token"
	}
	return path
}

func (s *server) downloadByLink(c *call) error {
	// A previewed page must not hand its own URL to the sites it links to.
	c.set("Referrer-Policy", "no-referrer")
	if c.grant.Inline {
		return s.preview(c)
	}
	return s.download(c)
}

// uploadByLink never merges its file into another: the answer would tell the
// link's holder what the scope holds, and under what name.
func (s *server) uploadByLink(c *call) error {
	used, err := s.store.TokenUsed(c.ctx(), c.scope, c.grant.Nonce)
	if err != nil {
		return err
	}
	if used {
		return codeLinkUsed.with(linkUsed)
	}
	p := policy{
		maxSize: c.grant.MaxSize, allowedTypes: c.grant.AllowedTypes, newID: true, defaultName: "upload", path: c.grant.Path,
		once: c.grant.Nonce, onceUntil: s.resumeDeadline(c.grant).Add(24 * time.Hour),
	}
	put := s.putRaw
	switch {
	case c.isTus():
		return s.beginUpload(c, p)
	case c.isForm():
		put = s.putForm
	default:
		declareByContentType(c)
	}
	result, err := put(c, p)
	if err != nil {
		return reword(err, bucket.ErrIdempotencyConflict, codeLinkUsed, linkUsed)
	}
	c.set("X-File-Id", result.File.ID.String())
	return c.replyFile(http.StatusCreated, result.File, "")
}

// resumeDeadline is how long a tus upload that was begun in time may go on.
func (s *server) resumeDeadline(upload *link.Grant) time.Time {
	return upload.ExpiresAt().Add(s.store.Limits().UploadLifetime)
}

func (s *server) rotateSigningKey(c *call) error {
	request := struct {
		KeepOld bool `json:"keepOld"`
	}{KeepOld: true}
	if err := c.readJSON(&request, maxJSON); err != nil {
		return err
	}
	c.WriteHeader(http.StatusNoContent)
	return s.store.RotateSigningKey(c.ctx(), request.KeepOld)
}

package api

import (
	"cmp"
	"context"
	"errors"
	"io"
	"net/http"
	"strconv"
	"strings"
	"time"

	tusd "github.com/tus/tusd/v2/pkg/handler"
	"golang.org/x/exp/slog"

	"github.com/cubby/cubby/bucket"
	"github.com/cubby/cubby/internal/web/link"
	"github.com/cubby/cubby/internal/web/payload"
	"github.com/cubby/cubby/internal/web/requestbody"
)

const (
	tusVersion = "1.0.0"
	// statusChecksumMismatch is tus's own, for a wrong Upload-Checksum.
	statusChecksumMismatch = 460
)

// tusHandlers are tusd's, which speak the protocol. Around them we add
// expiration, x-file-id, the public Location and our own errors.
type tusHandlers struct{ create, offset, write, abort http.Handler }

func newTusHandlers(store *bucket.Store) (*tusHandlers, error) {
	composer := tusd.NewStoreComposer()
	composer.UseCore(tusStore{})
	composer.UseTerminater(tusStore{})
	composer.UseConcater(tusStore{})
	composer.UseLengthDeferrer(tusStore{})
	h, err := tusd.NewUnroutedHandler(tusd.Config{
		StoreComposer: composer,
		MaxSize:       store.Limits().FileSize,
		Cors:          &tusd.CorsConfig{Disable: true},
		Logger:        slog.New(slog.NewTextHandler(io.Discard, &slog.HandlerOptions{Level: slog.LevelError + 1})),
		// tusd keeps a goroutine for this long after every request.
		GracefulRequestCompletionTimeout: time.Second,
	})
	if err != nil {
		return nil, err
	}
	wrap := func(f http.HandlerFunc) http.Handler { return h.Middleware(f) }
	return &tusHandlers{wrap(h.PostFile), wrap(h.HeadFile), wrap(h.PatchFile), wrap(h.DelFile)}, nil
}

// overrideTusMethod serves the clients that cannot send PATCH or DELETE.
func overrideTusMethod(c *call) {
	if c.method != http.MethodPost || c.get("Tus-Resumable") == "" {
		return
	}
	path := c.r.URL.Path
	if method := c.get("X-Http-Method-Override"); method != "" &&
		(strings.Contains(path, uploadsPath+"/") || strings.Contains(path, signedUploadsPath+"/")) {
		c.method = method
	}
}

func (s *server) describeTus(c *call) error {
	c.set("Tus-Resumable", tusVersion)
	c.set("Tus-Version", tusVersion)
	c.set("Tus-Extension", "creation,creation-with-upload,termination,expiration,creation-defer-length,concatenation,checksum")
	c.set("Tus-Checksum-Algorithm", payload.Algorithms)
	c.set("Tus-Max-Size", decimal(s.store.Limits().FileSize))
	c.WriteHeader(http.StatusNoContent)
	return nil
}

func (s *server) createUpload(c *call) error { return s.beginUpload(c, policy{defaultName: "upload"}) }

func (s *server) beginUpload(c *call, p policy) error {
	t := &tusCall{c: c, store: s.store, policy: p}
	err := t.run(s.tus.create)
	path := uploadsPath + "/" + t.upload.ID
	location := s.absolute(c, path)
	if err == nil && c.grant != nil {
		grant := link.Grant{Action: link.Resume, Target: t.upload.ID, Expires: s.resumeDeadline(c.grant).UnixMilli()}
		location, err = s.signedURL(c, signedUploadsPath+"/"+t.upload.ID, grant)
	}
	if err != nil && t.upload.ID != "" && t.upload.Pieces == nil {
		// Sending a concatenation again finds it. Otherwise, without its URL nobody
		// can resume the upload, and it holds quota. If this fails too, the upload expires.
		_ = s.store.AbortUpload(context.WithoutCancel(c.ctx()), c.scope, t.upload.ID)
	}
	c.set("Location", location)
	return err
}

// uploadOffset answers a GET too, which is what a caching proxy makes of a HEAD.
func (s *server) uploadOffset(c *call) error {
	c.method = http.MethodHead
	t := &tusCall{c: c, store: s.store}
	err := t.run(s.tus.offset)
	if t.upload.Pieces != nil { // tusd does not know the public URL
		base := s.absolute(c, strings.TrimSuffix(c.route.pattern, "{id}"))
		c.set("Upload-Concat", "final;"+base+strings.Join(t.upload.Pieces, " "+base))
	}
	return err
}

func (s *server) writeUpload(c *call) error {
	return (&tusCall{c: c, store: s.store}).run(s.tus.write)
}

func (s *server) abortUpload(c *call) error {
	return (&tusCall{c: c, store: s.store}).run(s.tus.abort)
}

// run passes the request through one of tusd's handlers.
func (t *tusCall) run(handler http.Handler) error {
	c := t.c
	if t.store.ReadOnly() && c.method != http.MethodHead {
		return errNoUploads()
	}
	r := c.r.Clone(context.WithValue(c.ctx(), tusCallKey{}, t))
	r.Method, r.URL.Path, r.Body = c.method, c.params[0], http.NoBody // WriteChunk reads the call's own
	if t.header = r.Header; c.method == http.MethodPost {
		if err := cmp.Or(normalizeConcat(r.Header), normalizeMetadata(r.Header)); err != nil {
			return err
		}
	}
	r.Header.Del("X-Http-Method-Override")
	reply := tusReply{header: c.Header()}
	handler.ServeHTTP(&reply, r)
	// tusd states the upload's length here, which a POST standing in for HEAD cannot keep.
	delete(c.Header(), "Content-Length")

	if reply.status == http.StatusConflict && t.repeatsLastChunk() {
		reply.status = http.StatusNoContent
		delete(c.Header(), "Content-Type")
		c.set("Upload-Offset", decimal(t.upload.Size))
	}
	if reply.status >= http.StatusBadRequest {
		return t.failure(reply)
	}
	switch {
	case c.method == http.MethodDelete:
	case t.upload.FileID.IsZero():
		c.set("Upload-Expires", t.upload.ExpiresAt.UTC().Format(http.TimeFormat))
	default:
		c.set("X-File-Id", t.upload.FileID.String())
	}
	c.WriteHeader(reply.status)
	return nil
}

// repeatsLastChunk reports whether the request retries a last chunk whose bytes
// were kept though the commit failed, and has now brought that commit about.
func (t *tusCall) repeatsLastChunk() bool {
	offset, err := strconv.ParseInt(t.c.get("Upload-Offset"), 10, 64)
	length := t.c.r.ContentLength
	return t.finishedLate && err == nil && offset < t.upload.Size && (length < 0 || offset+length == t.upload.Size)
}

// failure returns the error behind tusd's refusal.
func (t *tusCall) failure(reply tusReply) error {
	if err := t.c.body.wire.Err(); errors.Is(err, requestbody.ErrInterrupted) {
		return codeWrongOffset.with("Another request has taken this upload over. Ask with HEAD, and go on from there.")
	} else if err != nil {
		return err
	}
	if fault, ok := errors.AsType[*payload.Error](t.err); ok && fault.Fault == payload.Mismatch && t.c.get("Upload-Checksum") != "" {
		return code{payloadCode(fault.Fault).name, statusChecksumMismatch}.with("%s", fault.Message)
	}
	const wrongOffset = "Upload-Offset is not where the upload stands. Ask with HEAD, and go on from there."
	if t.err != nil {
		err := reword(t.err, bucket.ErrNotFound, codeNoUpload, "There is no such upload. It may have expired: start it again.")
		err = reword(err, bucket.ErrIdempotencyConflict, codeLinkUsed, linkUsed)
		return reword(err, bucket.ErrPrecondition, codeWrongOffset, wrongOffset)
	}
	name, message, _ := strings.Cut(strings.TrimSpace(reply.body), ": ")
	switch {
	case name == tusd.ErrMaxSizeExceeded.ErrorCode:
		return codeTooLarge.with("Upload-Length is over the limit of %d bytes for a file.", t.store.Limits().FileSize)
	case name == tusd.ErrSizeExceeded.ErrorCode:
		return t.errPastTheEnd()
	case name == tusd.ErrUploadNotFinished.ErrorCode:
		return codeInvalidRequest.with("Upload-Concat names a partial upload that lacks bytes. Finish it first.")
	case name == tusd.ErrMismatchOffset.ErrorCode:
		return codeWrongOffset.with(wrongOffset)
	case name == tusd.ErrUnsupportedVersion.ErrorCode:
		t.c.set("Tus-Version", tusVersion)
		return codePrecondition.with("Send Tus-Resumable: %s.", tusVersion)
	case reply.status < http.StatusInternalServerError && message != "":
		return codeInvalidRequest.with("%s", sentence(message))
	}
	return errors.New("tusd: " + reply.body)
}

// tusReply holds tusd's answer back. It has no deadlines for tusd to set, so
// the limit on silence stays the one that every other route has.
type tusReply struct {
	header http.Header
	status int
	body   string
}

func (r *tusReply) Header() http.Header { return r.header }

func (r *tusReply) WriteHeader(status int) { r.status = status }

func (r *tusReply) Write(p []byte) (int, error) {
	r.body += string(p)
	return len(p), nil
}

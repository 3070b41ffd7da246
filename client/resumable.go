package client

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"path"
	"path/filepath"
	"strconv"
	"time"
)

const (
	uploadsPath = "/api/v1/uploads/"
	// chunkSize is the most that a break costs behind a proxy that buffers bodies.
	chunkSize = 32 << 20
	// noteLifetime is long past the server's default life of an upload.
	noteLifetime = 30 * 24 * time.Hour
)

// resumable is one upload by the tus protocol.
type resumable struct {
	c        *Client
	source   io.ReaderAt
	size     int64
	header   http.Header
	progress func(int64)

	id     string
	offset int64
	fileID string // set once the upload is a file
}

func (u *resumable) run(ctx context.Context) (File, error) {
	note := u.notePath()
	if note != "" {
		id, _ := os.ReadFile(note) // without one, the upload starts afresh
		u.id = string(id)
	}
	err := u.transfer(ctx, note)
	mayPass := ctx.Err() != nil || errors.Is(err, ErrUnavailable) || errors.Is(err, ErrRateLimited) ||
		errors.Is(err, ErrLocked) || errors.Is(err, ErrStorageFull) || errors.Is(err, ErrUnauthorized)
	if err != nil && note != "" && mayPass {
		return File{}, err
	}
	if note != "" {
		_ = os.Remove(note) // a stale note costs one request
	}
	if err != nil {
		u.abandon(ctx)
		return File{}, err
	}
	return u.c.Stat(ctx, u.fileID)
}

// transfer takes the upload from wherever it stands to its end. After a
// failure, only the server knows where that is.
func (u *resumable) transfer(ctx context.Context, note string) error {
	tries := u.c.newTries(always)
	inherited, ask := u.id != "", u.id != ""
	for u.fileID == "" {
		var err error
		before := u.offset
		switch {
		case u.id == "":
			if err = u.create(ctx); err == nil && note != "" {
				writeNote(note, u.id)
			}
		case ask:
			err = u.step(ctx, request{method: http.MethodPost, header: http.Header{
				"X-Http-Method-Override": {http.MethodHead}, // a true HEAD's refusal has no body to say why
			}})
		default:
			err = u.step(ctx, request{
				method: http.MethodPatch,
				header: http.Header{"Content-Type": {"application/offset+octet-stream"}, "Upload-Offset": {strconv.FormatInt(u.offset, 10)}},
				body:   section(u.source, u.offset, min(chunkSize, u.size-u.offset), u.progress),
			})
			if err == nil && u.offset <= before && u.fileID == "" {
				err = errors.New("the server took none of the upload's bytes, and gave no reason")
			}
		}
		if u.offset > before {
			tries.headway()
		}
		if ask = err != nil; !ask {
			continue
		}
		if inherited && (errors.Is(err, ErrNotFound) || errors.Is(err, ErrInvalid)) { // it has expired, or the note is damaged
			u.id, u.offset, inherited = "", 0, false
			continue
		}
		if refusal, ok := errors.AsType[*Error](err); ok && refusal.Code == "OFFSET_MISMATCH" {
			err = &kindError{ErrUnavailable, err} // the server was still writing the broken request
		}
		if err := tries.pause(ctx, err); err != nil {
			return err
		}
	}
	return nil
}

func (u *resumable) create(ctx context.Context) error {
	header := u.header.Clone()
	header.Set("Tus-Resumable", "1.0.0")
	header.Set("Upload-Length", strconv.FormatInt(u.size, 10))
	answer, err := u.c.exchange(ctx, request{method: http.MethodPost, path: uploadsPath, header: header}, nil)
	if err != nil {
		return err
	}
	// Only the id is taken, so that the key goes to no address but the client's own.
	location, err := url.Parse(answer.Get("Location"))
	if err != nil || location.Path == "" {
		return errors.New("the server began the upload, but did not say where to send it")
	}
	u.id = path.Base(location.Path)
	return nil
}

func (u *resumable) exchange(ctx context.Context, r request) (http.Header, error) {
	r.path = uploadsPath + url.PathEscape(u.id)
	r.header.Set("Tus-Resumable", "1.0.0")
	return u.c.exchange(ctx, r, nil)
}

// step sends a request whose answer says where the upload stands.
func (u *resumable) step(ctx context.Context, r request) error {
	answer, err := u.exchange(ctx, r)
	if err != nil {
		return err
	}
	offset, err := strconv.ParseInt(answer.Get("Upload-Offset"), 10, 64)
	if err != nil || offset < 0 || offset > u.size {
		return fmt.Errorf("the server puts the upload of %d bytes at offset %.40q", u.size, answer.Get("Upload-Offset"))
	}
	u.offset, u.fileID = offset, answer.Get("X-File-Id")
	return nil
}

// abandon frees the quota that the upload holds. If this fails, it expires.
func (u *resumable) abandon(ctx context.Context) {
	if u.id == "" {
		return
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), 2*time.Second)
	defer cancel()
	_, _ = u.exchange(ctx, request{method: http.MethodDelete, header: http.Header{}})
}

// notePath names the file that holds the upload's id. The header has the
// checksum and every option, so only the very same upload finds it.
func (u *resumable) notePath() string {
	opts := u.c.opts
	if opts.ResumeDir == "" {
		return ""
	}
	digest := sha256.New()
	fmt.Fprintf(digest, "%q %q %q %q", opts.URL, opts.Tenant, opts.User, u.header)
	return filepath.Join(opts.ResumeDir, hexSum(digest)+".upload")
}

// writeNote also clears out old notes. It reports no failure, since an upload
// that cannot be noted still works.
func writeNote(name, id string) {
	dir := filepath.Dir(name)
	_ = os.MkdirAll(dir, 0o700)
	_ = os.WriteFile(name, []byte(id), 0o600)
	entries, _ := os.ReadDir(dir)
	for _, entry := range entries {
		ours := filepath.Ext(entry.Name()) == ".upload" && len(entry.Name()) == len(filepath.Base(name))
		if info, err := entry.Info(); ours && err == nil && time.Since(info.ModTime()) > noteLifetime {
			_ = os.Remove(filepath.Join(dir, entry.Name()))
		}
	}
}

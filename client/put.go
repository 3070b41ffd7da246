package client

import (
	"cmp"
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
	"strings"
	"time"
)

const (
	// lookUpFrom is the size from which asking first is cheaper than sending.
	lookUpFrom = 1 << 20
	// resumeFrom is the size from which an upload is worth resuming.
	resumeFrom = 16 << 20
)

// PutOptions describe an upload. [Client.Put] needs only Name.
type PutOptions struct {
	Name string
	// Type is kept unless the content contradicts it. By default it is detected.
	Type string
	// Metadata travels in headers, so its keys are stored in lower case and hold
	// only letters, digits, '-', '_' and '.'. [Client.Update] takes any.
	Metadata  map[string]string
	ExpiresIn time.Duration
	// NoDedupe asks for a new id even if the scope has this content.
	NoDedupe bool
	// LookUpFirst asks the server for the checksum before sending a small file
	// too. From 1 MiB, that is always done.
	LookUpFirst bool
	// Progress is told how many of the bytes have been sent, from another
	// goroutine. The number falls when a part has to be sent again.
	Progress func(sent int64)
}

// IsLog reports whether the upload makes a log, which always gets a new id.
func (o PutOptions) IsLog() bool {
	mediaType, _, _ := strings.Cut(strings.ToLower(o.Type), ";")
	mediaType, extension := strings.TrimSpace(mediaType), strings.ToLower(path.Ext(o.Name))
	return mediaType == "application/x-ndjson" || mediaType == "application/jsonl" || extension == ".ndjson" || extension == ".jsonl"
}

// merges reports whether the server answers a repeat with the same file.
func (o PutOptions) merges() bool { return !o.NoDedupe && !o.IsLog() }

// PutResult is a stored file.
type PutResult struct {
	File File `json:"file"`
	// Deduplicated says that the scope already had this content. File then has
	// the name and metadata of the first upload.
	Deduplicated bool `json:"deduplicated"`
}

// PutFile uploads a file from the disk, by default under its own name.
func (c *Client) PutFile(ctx context.Context, name string, opts PutOptions) (PutResult, error) {
	file, err := os.Open(name)
	if err != nil {
		return PutResult{}, err
	}
	defer file.Close()
	if info, err := file.Stat(); err == nil && info.IsDir() {
		return PutResult{}, invalid("%s is a folder", name)
	}
	opts.Name = cmp.Or(opts.Name, filepath.Base(name))
	return c.Put(ctx, file, opts)
}

// Put uploads the rest of content. It does not close it.
//
// Content that is an [io.ReaderAt] and an [io.Seeker], as a file or a
// [bytes.Reader] is, is hashed first. The server then verifies it, a large
// upload is skipped if the scope has it, and a broken one is repeated or
// resumed. Any other reader is streamed once, and checked against the answer.
func (c *Client) Put(ctx context.Context, content io.Reader, opts PutOptions) (PutResult, error) {
	header, err := opts.header()
	if err != nil {
		return PutResult{}, err
	}
	source := rereadable(content)
	if source == nil {
		return c.putStream(ctx, content, header, opts)
	}
	sum, size, err := Checksum(ctx, source)
	if err != nil {
		return PutResult{}, err
	}
	header.Set("X-Checksum-Sha256", sum)

	var known File
	if opts.merges() && (opts.LookUpFirst || size >= lookUpFrom) {
		if known, err = c.Lookup(ctx, sum); err == nil && opts.servedBy(known) {
			return PutResult{File: known, Deduplicated: true}, nil
		} else if err != nil && !errors.Is(err, ErrNotFound) {
			return PutResult{}, err
		}
	}
	if size >= resumeFrom {
		upload := resumable{c: c, source: source, size: size, header: header, progress: opts.Progress}
		f, err := upload.run(ctx)
		// A disk that is too full to begin a resumable upload may have room for a plain one.
		if upload.id != "" || !errors.Is(err, ErrStorageFull) {
			return PutResult{File: f, Deduplicated: err == nil && f.ID == known.ID}, err
		}
	}
	r := request{method: http.MethodPost, path: filesPath, header: header, body: section(source, 0, size, opts.Progress)}
	if !opts.merges() {
		r.repeat = ifUnheard
	}
	var result PutResult
	err = c.call(ctx, r, nil, &result)
	return result, err
}

// servedBy reports whether f can stand for the upload: a log cannot, since it
// will change, nor a file that would expire sooner.
func (o PutOptions) servedBy(f File) bool {
	lasts := f.ExpiresAt.IsZero() || o.ExpiresIn > 0 && time.Until(f.ExpiresAt) >= o.ExpiresIn
	return lasts && !PutOptions{Name: f.Name, Type: f.Type}.IsLog()
}

func section(source io.ReaderAt, start, length int64, progress func(int64)) func() (io.Reader, int64) {
	return func() (io.Reader, int64) {
		return &progressReader{r: io.NewSectionReader(source, start, length), at: start, end: start + length, report: progress}, length
	}
}

func (c *Client) putStream(ctx context.Context, content io.Reader, header http.Header, opts PutOptions) (PutResult, error) {
	sent := &streamDigest{digest: sha256.New()}
	header.Set("Expect", "100-continue") // a refusal then leaves the stream unread
	r := request{method: http.MethodPost, path: filesPath, header: header, repeat: never}
	r.body = func() (io.Reader, int64) {
		return &progressReader{r: io.TeeReader(content, sent), end: -1, report: opts.Progress}, -1
	}
	var result PutResult
	if err := c.call(ctx, r, nil, &result); err != nil {
		return PutResult{}, err
	}
	if sum := sent.sum(); result.File.Checksum != sum {
		return result, fmt.Errorf("%w: %s was sent, but file %s holds %s", ErrChecksumMismatch, sum, result.File.ID, result.File.Checksum)
	}
	return result, nil
}

func (o PutOptions) header() (http.Header, error) {
	if o.Name == "" {
		return nil, invalid("the upload has no name")
	}
	h := http.Header{"X-File-Name": {url.PathEscape(o.Name)}}
	if o.NoDedupe {
		h.Set("X-Dedupe", "false")
	}
	if o.ExpiresIn != 0 {
		h.Set("X-Expires-In", strconv.FormatInt(seconds(o.ExpiresIn), 10))
	}
	for key, value := range o.Metadata {
		if key == "" || strings.Trim(strings.ToLower(key), "abcdefghijklmnopqrstuvwxyz0123456789-_.") != "" {
			return nil, invalid("the metadata key %q cannot be sent with an upload: use letters, digits, '-', '_' and '.'", key)
		}
		h.Set("x-meta-"+key, "") // an empty value is a value too
		if err := setHeader(h, "x-meta-"+key, value); err != nil {
			return nil, err
		}
	}
	return h, setHeader(h, "x-mimetype", o.Type)
}

// seconds rounds away from zero, which the server would take for "not given".
func seconds(d time.Duration) int64 {
	whole := int64(d / time.Second)
	return whole + int64(cmp.Compare(d%time.Second, 0))
}

package client

import (
	"context"
	"crypto/sha256"
	"fmt"
	"hash"
	"io"
	"math"
	"mime"
	"net/http"
	"path"
	"strconv"
	"strings"
)

// Download is a file's content on its way. It goes on by itself after a broken
// connection. If the bytes do not match Checksum, Read withholds the last of
// them and returns [ErrChecksumMismatch], so reaching the end means verified.
type Download struct {
	ID       string
	Name     string // a label, never a safe path
	Type     string // with its charset, for text
	Size     int64  // of what is read, so of the range if there is one
	Checksum string // of the whole file
	// Offset is where the download starts in a file of FileSize bytes.
	Offset, FileSize int64

	body   io.ReadCloser
	reopen func(cause error) (io.ReadCloser, error)
	cancel context.CancelFunc
	digest hash.Hash // nil for a part of the file
	read   int64
	err    error
}

// Get starts a download, which lasts no longer than ctx. The caller closes it.
// Of a log that is growing, it gives the bytes that were there at the start.
func (c *Client) Get(ctx context.Context, id string) (*Download, error) {
	return c.GetWith(ctx, id, GetOptions{})
}

// GetOptions select a range of a file. The zero value selects all of it.
type GetOptions struct {
	// Offset is the first byte. A negative one counts back from the end.
	Offset int64
	// Length, if positive, is the most to read.
	Length int64
}

// span returns where the range starts in a file, and how long it is.
func (o GetOptions) span(fileSize int64) (offset, length int64) {
	if offset = o.Offset; offset < 0 {
		offset = max(0, fileSize+offset)
	}
	if length = max(0, fileSize-offset); o.Length > 0 {
		length = min(length, o.Length)
	}
	return offset, length
}

func (o GetOptions) header() string {
	switch {
	case o.Offset < 0:
		return fmt.Sprintf("bytes=%d", o.Offset)
	case o.Length > 0 && o.Length <= math.MaxInt64-o.Offset:
		return fmt.Sprintf("bytes=%d-%d", o.Offset, o.Offset+o.Length-1)
	}
	return fmt.Sprintf("bytes=%d-", o.Offset)
}

// GetWith is Get for a range. Only a whole file has a checksum, so a part of one
// is not verified. The server refuses a range that starts at or past the file's end.
func (c *Client) GetWith(ctx context.Context, id string, opts GetOptions) (*Download, error) {
	if err := checkID(id); err != nil {
		return nil, err
	}
	return c.download(ctx, filesPath+"/"+id, opts, func(id string) (File, error) { return c.Stat(ctx, id) })
}

// GetPath is [Client.GetWith] for the file at a path. A download that breaks goes on
// with the same file. If that has been replaced meanwhile, it fails with [ErrNotFound].
func (c *Client) GetPath(ctx context.Context, path string, opts GetOptions) (*Download, error) {
	if err := checkPath(path); err != nil {
		return nil, err
	}
	return c.download(ctx, pathRoute(path), opts, func(id string) (File, error) { return c.Stat(ctx, id) })
}

// download calls stat only if the answer's headers do not describe the file.
func (c *Client) download(ctx context.Context, route string, opts GetOptions, stat func(id string) (File, error)) (*Download, error) {
	ctx, cancel := context.WithCancel(ctx)
	tries := c.newTries(always)
	// A proxy that compresses would take away the length and the ranges.
	r := request{method: http.MethodGet, path: route, header: http.Header{"Accept-Encoding": {"identity"}}}
	if opts.Offset != 0 || opts.Length > 0 {
		r.header.Set("Range", opts.header())
	}
	response, err := c.open(ctx, r, tries)
	if err != nil {
		cancel()
		return nil, err
	}
	_, disposition, _ := mime.ParseMediaType(response.Header.Get("Content-Disposition")) // a name can be done without
	d := &Download{
		Name: disposition["filename"], Type: response.Header.Get("Content-Type"), FileSize: response.ContentLength,
		Checksum: strings.Trim(strings.TrimPrefix(response.Header.Get("Etag"), "W/"), `"`),
		body:     response.Body, cancel: cancel,
	}
	if d.ID = path.Base(route); strings.HasPrefix(route, pathsPath+"/") {
		if d.ID = response.Header.Get("X-File-Id"); checkID(d.ID) != nil {
			_ = d.Close()
			return nil, notCubby(response)
		}
		r.path = filesPath + "/" + d.ID
	}
	if response.StatusCode == http.StatusPartialContent {
		_, total, _ := strings.Cut(response.Header.Get("Content-Range"), "/")
		if d.FileSize, err = strconv.ParseInt(total, 10, 64); err != nil {
			d.FileSize = -1
		}
	}
	if !isHex(d.Checksum, 64) || d.FileSize < 0 {
		// A proxy has dropped what verification needs. The file's record has it too.
		f, err := stat(d.ID)
		if err != nil {
			_ = d.Close()
			return nil, err
		}
		d.FileSize, d.Checksum = f.Size, f.Checksum
	}
	if d.Offset, d.Size = opts.span(d.FileSize); d.Size == d.FileSize {
		d.digest = sha256.New()
	}
	d.body = d.bodyOf(response)
	d.reopen = c.resumer(ctx, d, r, tries)
	return d, nil
}

// bodyOf skips to where the download stands if a proxy has ignored the range.
func (d *Download) bodyOf(response *http.Response) io.ReadCloser {
	if response.StatusCode != http.StatusPartialContent {
		_, _ = io.CopyN(io.Discard, response.Body, d.Offset+d.read) // a failure shows at the next read
	}
	return response.Body
}

// resumer returns what asks for the rest of d after a break.
func (c *Client) resumer(ctx context.Context, d *Download, r request, tries *tries) func(error) (io.ReadCloser, error) {
	var readAtLastBreak int64
	return func(cause error) (io.ReadCloser, error) {
		if d.read > readAtLastBreak {
			readAtLastBreak = d.read
			tries.headway()
		}
		if err := tries.pause(ctx, broken(ctx, fmt.Errorf("the download broke off after %d of %d bytes: %w", d.read, d.Size, cause))); err != nil {
			return nil, err
		}
		// No If-Range: content only ever grows, and the checksum has the last word.
		r.header.Set("Range", fmt.Sprintf("bytes=%d-%d", d.Offset+d.read, d.Offset+d.Size-1))
		response, err := c.open(ctx, r, tries)
		if err != nil {
			return nil, err
		}
		return d.bodyOf(response), nil
	}
}

func (d *Download) Read(p []byte) (n int, err error) {
	for n == 0 && d.err == nil && len(p) > 0 {
		if d.read < d.Size {
			n, err = d.body.Read(p[:min(int64(len(p)), d.Size-d.read)])
			if d.digest != nil {
				d.digest.Write(p[:n])
			}
			d.read += int64(n)
		}
		switch {
		case d.read == d.Size && d.digest == nil:
			d.err = io.EOF
		case d.read == d.Size:
			d.err = io.EOF
			if sum := hexSum(d.digest); sum != d.Checksum {
				n, d.err = 0, fmt.Errorf("%w: received %s, expected %s", ErrChecksumMismatch, sum, d.Checksum)
			}
		case err != nil && n == 0:
			_ = d.body.Close()
			if err == io.EOF {
				err = io.ErrUnexpectedEOF // it must not pass for the end
			}
			var body io.ReadCloser
			if body, d.err = d.reopen(err); d.err == nil {
				d.body = body
			}
		}
	}
	if n > 0 {
		return n, nil
	}
	return 0, d.err
}

// Close ends the download.
func (d *Download) Close() error {
	defer d.cancel()
	return d.body.Close()
}

// Archive streams a zip of these files, or of the whole scope if ids is nil.
// The caller closes it. A zip carries its own checksums, and is not resumed.
func (c *Client) Archive(ctx context.Context, ids []string) (io.ReadCloser, error) {
	return c.archive(ctx, map[string][]string{"ids": ids})
}

// ArchiveFolder is [Client.Archive] for the files whose paths start with prefix.
func (c *Client) ArchiveFolder(ctx context.Context, prefix string) (io.ReadCloser, error) {
	return c.archive(ctx, map[string]string{"prefix": prefix})
}

func (c *Client) archive(ctx context.Context, selection any) (io.ReadCloser, error) {
	r := request{method: http.MethodPost, path: filesPath + "/archive"}
	if err := r.setJSON(selection); err != nil {
		return nil, err
	}
	response, err := c.open(ctx, r, c.newTries(always))
	if err != nil {
		return nil, err
	}
	return response.Body, nil
}

package api

import (
	"archive/zip"
	"compress/flate"
	"errors"
	"io"
	"iter"
	"strings"

	"github.com/cubby/cubby/bucket"
	"github.com/cubby/cubby/internal/content/filename"
)

// archive streams a zip. After a failure it writes no central directory, and
// the connection is cut, so no part of an archive passes for the whole.
func (s *server) archive(c *call) error {
	var request struct {
		idList
		Prefix *string `json:"prefix"`
	}
	if err := c.readJSON(&request, maxJSON); err != nil {
		return err
	}
	whole := request.IDs == nil
	files := s.store.Files(c.ctx(), c.scope, bucket.ListOptions{Ascending: true})
	if request.Prefix != nil {
		if !whole {
			return codeInvalidRequest.with("Send ids or prefix, not both.")
		}
		files = s.filesBelow(c, *request.Prefix)
	} else if !whole {
		var err error
		if files, err = s.chosenFiles(c, request.IDs); err != nil {
			return err
		}
	}
	c.set("Content-Type", "application/zip")
	c.set("Content-Disposition", filename.Disposition(attachment, "files.zip"))
	c.set("Cache-Control", "no-store")
	out := newZipStream(c.stream())
	for f, err := range files {
		if err != nil {
			return err
		}
		content, err := s.store.Open(c.ctx(), c.scope, f.ID)
		if whole && errors.Is(err, bucket.ErrNotFound) {
			continue // deleted since it was listed
		}
		if err != nil {
			return err
		}
		if err := out.add(content); err != nil {
			return err
		}
	}
	return out.Close()
}

func (s *server) filesBelow(c *call, prefix string) iter.Seq2[bucket.File, error] {
	return func(yield func(bucket.File, error) bool) {
		for opts := (bucket.PathOptions{Prefix: prefix}); ; {
			page, err := s.store.ListPaths(c.ctx(), c.scope, opts)
			if err != nil {
				yield(bucket.File{}, err)
			}
			for _, f := range page.Files {
				if !yield(f, nil) {
					return
				}
			}
			if opts.After = page.Next; err != nil || page.Next == "" {
				return
			}
		}
	}
}

// chosenFiles checks every id while a wrong one can still get its own answer.
func (s *server) chosenFiles(c *call, ids []string) (iter.Seq2[bucket.File, error], error) {
	if err := checkBatch("ids", ids); err != nil {
		return nil, err
	}
	var chosen []bucket.FileID
	seen := map[bucket.FileID]bool{}
	for i, text := range ids {
		id, err := bucket.ParseFileID(text)
		if err == nil && !seen[id] {
			seen[id], chosen = true, append(chosen, id)
			_, err = s.store.Stat(c.ctx(), c.scope, id)
		}
		if err != nil {
			p := c.explain(err)
			p.message = "ids[" + decimal(int64(i)) + "]: " + p.message
			return nil, &p
		}
	}
	return func(yield func(bucket.File, error) bool) {
		for _, id := range chosen {
			if !yield(bucket.File{ID: id}, nil) {
				return
			}
		}
	}, nil
}

// zipStream writes every entry as deflate, since some readers cannot stream a
// stored one, but spends effort on text alone: most else is compressed already.
type zipStream struct {
	*zip.Writer
	names     filename.Tree
	level     int
	deflaters map[int]*flate.Writer
}

func newZipStream(w io.Writer) *zipStream {
	z := &zipStream{Writer: zip.NewWriter(w), deflaters: map[int]*flate.Writer{}}
	z.RegisterCompressor(zip.Deflate, func(entry io.Writer) (_ io.WriteCloser, err error) {
		if z.deflaters[z.level] == nil {
			z.deflaters[z.level], err = flate.NewWriter(entry, z.level)
		} else {
			z.deflaters[z.level].Reset(entry)
		}
		return z.deflaters[z.level], err
	})
	return z
}

// add writes one entry, and closes content.
func (z *zipStream) add(content *bucket.Content) error {
	defer content.Close()
	f := content.File
	z.level = flate.NoCompression
	if f.Charset != "" {
		z.level = flate.BestSpeed
	}
	parts := []string{f.Name}
	if f.Path != "" {
		parts = strings.Split(f.Path, "/")
	}
	entry, err := z.CreateHeader(&zip.FileHeader{Name: z.names.Add(parts), Method: zip.Deflate, Modified: f.ModifiedAt})
	if err != nil {
		return err
	}
	_, err = content.WriteRange(entry, 0, f.Size)
	return err
}

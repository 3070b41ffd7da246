package cli

import (
	"context"
	"errors"
	"os"
	"strings"
	"sync"
	"time"

	"github.com/cubby/cubby/client"
)

// outcome is what an upload came to.
type outcome int

const (
	sent   outcome = iota
	known          // the file was there already
	copied         // it is new, and the scope had its content
)

// placer stores files at their paths, and sends no content that the scope has.
type placer struct {
	client *client.Client
	// contents has a mutex for each checksum, so that twins wait for the first to arrive.
	contents sync.Map
}

func (p *placer) put(ctx context.Context, name string, opts client.PutOptions) (client.File, outcome, error) {
	sum, err := checksumOfFile(ctx, os.Open, name)
	if err != nil {
		return client.File{}, 0, err
	}
	turn, _ := p.contents.LoadOrStore(sum, new(sync.Mutex))
	turn.(*sync.Mutex).Lock()
	defer turn.(*sync.Mutex).Unlock()

	// A lookup misses content that is damaged, which sending it then repairs.
	twin, err := p.client.Lookup(ctx, sum)
	if opts.LookUpFirst = err == nil; opts.LookUpFirst {
		if f, done, err := p.reuse(ctx, twin, opts); done || err != nil {
			return f, known, err
		}
	} else if !errors.Is(err, client.ErrNotFound) {
		return client.File{}, 0, err
	}
	result, err := p.client.PutFile(ctx, name, opts)
	if result.Deduplicated {
		return result.File, copied, err
	}
	return result.File, sent, err
}

// reuse makes a file that is there already serve for the upload: the one at the path,
// or one that was uploaded by id with the path for its name.
func (p *placer) reuse(ctx context.Context, twin client.File, opts client.PutOptions) (f client.File, done bool, err error) {
	if f = twin; f.Path != opts.Path {
		f, err = p.client.StatPath(ctx, opts.Path)
	}
	var patch client.Patch
	switch free := errors.Is(err, client.ErrNotFound); {
	case free && twin.Path == "" && twin.Name == opts.Path && !opts.NoDedupe:
		f, patch.Path = twin, &opts.Path
	case free:
		return f, false, nil
	case err != nil || f.Checksum != twin.Checksum:
		return f, false, err
	case opts.NoDedupe: // the file makes way for one with a new id
		if !opts.KeepReplaced {
			_, err = p.client.DeletePath(ctx, opts.Path)
		} else {
			_, err = p.client.Update(ctx, f.ID, client.Patch{Path: new("")})
		}
		return f, false, err
	}
	if relabel(&patch, f, opts); patch.Path != nil || patch.Metadata != nil || patch.ExpiresAt != nil {
		f, err = p.client.Update(ctx, f.ID, patch)
	}
	return f, true, err
}

// relabel adds to a patch the metadata that f lacks, and a longer life if the upload asks for one.
func relabel(patch *client.Patch, f client.File, opts client.PutOptions) {
	for key, value := range opts.Metadata {
		key = strings.ToLower(key)
		if old, ok := f.Metadata[key]; !ok || old != value {
			if patch.Metadata == nil {
				patch.Metadata = map[string]string{}
			}
			patch.Metadata[key] = value
		}
	}
	switch end := time.Now().Add(opts.ExpiresIn); {
	case f.ExpiresAt.IsZero():
	case opts.ExpiresIn == 0:
		patch.ExpiresAt = new(time.Time)
	case end.After(f.ExpiresAt):
		patch.ExpiresAt = &end
	}
}

func checksumOfFile(ctx context.Context, open func(string) (*os.File, error), name string) (string, error) {
	file, err := open(name)
	if err != nil {
		return "", err
	}
	defer file.Close()
	sum, _, err := client.Checksum(ctx, file)
	return sum, err
}

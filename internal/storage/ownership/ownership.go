// Package ownership is the one rule for what is Cubby's: whether a folder or an S3
// prefix is a store, may become one, or is someone else's, and which names in a
// store Cubby may remove. It only reads.
package ownership

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"iter"
	"path"
	"strings"

	"github.com/cubby/cubby/internal/storage/record"
)

// Claim is how much an opening may make its own.
type Claim int

// Package bucket says what each claim is for.
const (
	OpenOrCreate Claim = iota
	MustExistOrBeEmpty
	MustExist
	TakeOver
)

// Creates reports whether the claim may start a new store.
func (c Claim) Creates() bool { return c == OpenOrCreate || c == MustExistOrBeEmpty }

// ErrNoStore is for a place that had to hold a store already.
var ErrNoStore = errors.New("not a Cubby data directory")

// Place is a folder or a prefix. One that does not exist is empty.
type Place interface {
	List(ctx context.Context, folder string) iter.Seq2[fs.DirEntry, error]
	ReadFile(ctx context.Context, name string) ([]byte, error)
	// Enclosing names a place further up that has a file of this name, or is empty.
	Enclosing(ctx context.Context, name string) string
}

// Admit refuses a place unless it is a store, or is empty and claim creates one.
// It reports which of the two it is.
//
// A store has the format marker. A copy that lost it holds only names of the
// layout, and at least one thing that no other program would have written. With
// readOnly nothing can come to harm, so that one thing is enough.
func Admit(ctx context.Context, place Place, claim Claim, readOnly bool) (isStore bool, err error) {
	if marked, err := isMarked(ctx, place); marked || err != nil {
		return marked, err
	}
	s := &survey{place: place, readOnly: readOnly}
	if err := s.folder(ctx, "."); err != nil && !errors.Is(err, fs.SkipAll) {
		return false, err
	}
	if s.proven && (readOnly || s.foreign == "") {
		return true, nil
	}
	// Another process may have made the store meanwhile, and be half-way through a file.
	if marked, err := isMarked(ctx, place); marked || err != nil {
		return marked, err
	}
	return false, s.refusal(ctx, claim)
}

func isMarked(ctx context.Context, place Place) (bool, error) {
	marker, err := place.ReadFile(ctx, record.FormatName)
	if errors.Is(err, fs.ErrNotExist) {
		return false, nil
	}
	if err != nil {
		return false, err
	}
	return true, record.CheckMarker(marker)
}

// survey is what a place without the marker holds.
type survey struct {
	place    Place
	readOnly bool
	// proven is set by something that only Cubby writes.
	proven bool
	// foreign is a name outside the layout, and alike one that another program may use too.
	foreign, alike string
}

// refusal returns nil for an empty place that may become a store.
func (s *survey) refusal(ctx context.Context, claim Claim) error {
	switch {
	case s.foreign != "":
		return fmt.Errorf("%w: it holds other files, such as %q. Choose an empty place, or move them away if this is a copy of a store", ErrNoStore, s.foreign)
	case s.alike != "":
		return fmt.Errorf("%w: it holds other files, such as %q. To copy in another program's files, run cubby import dir", ErrNoStore, s.alike)
	case !claim.Creates():
		return fmt.Errorf("%w: it is empty or missing. Check its name, and that its disk is mounted", ErrNoStore)
	}
	if outer := s.place.Enclosing(ctx, record.FormatName); outer != "" && !s.readOnly {
		return fmt.Errorf("it lies within the store at %s, which would take it for a tenant's folder: choose a place outside", outer)
	}
	return nil
}

func (s *survey) folder(ctx context.Context, folder string) error {
	for entry, err := range s.place.List(ctx, folder) {
		if errors.Is(err, fs.ErrNotExist) {
			return nil
		}
		if err == nil {
			err = s.entry(ctx, strings.TrimPrefix(folder+"/"+entry.Name(), "./"), entry.IsDir())
		}
		if err != nil {
			return err
		}
		if s.readOnly && s.proven || !s.readOnly && s.foreign != "" {
			return fs.SkipAll
		}
	}
	return ctx.Err()
}

func (s *survey) entry(ctx context.Context, name string, isFolder bool) error {
	switch base := path.Base(name); {
	case harmless(name):
	case isFolder && !OwnFolder(name), !isFolder && !OwnFile(name):
		s.foreign = name
	case base == record.Blobs, base == record.TenantFile:
		s.proven = true
	case isFolder:
		return s.folder(ctx, name)
	case s.proven, base == record.LookupFile: // a user whose files were all deleted still has that
	case strings.HasSuffix(base, record.SidecarSuffix) && s.namesItsOwner(ctx, name):
		s.proven = true
	default:
		s.alike = name
	}
	return nil
}

// namesItsOwner reports whether a JSON file is a record of Cubby's.
func (s *survey) namesItsOwner(ctx context.Context, name string) bool {
	data, err := s.place.ReadFile(ctx, name)
	if err != nil {
		return false
	}
	if _, isSidecar := record.SidecarID(path.Base(name)); isSidecar {
		_, err = record.ParseSidecar(data)
	}
	return err == nil && !record.Claim(data).IsZero()
}

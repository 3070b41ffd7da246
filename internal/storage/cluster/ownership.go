package cluster

import (
	"bytes"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/cubby/cubby/internal/storage/background"
	"github.com/cubby/cubby/internal/storage/catalog"
	"github.com/cubby/cubby/internal/storage/disk"
	"github.com/cubby/cubby/internal/storage/ownership"
	"github.com/cubby/cubby/internal/storage/record"
	"github.com/cubby/cubby/tenant"
)

// ownerName is an object that holds the id of the catalog that the prefix belongs
// to, and the note with a catalog's own id. Two catalogs on one prefix would
// collect each other's blobs.
const ownerName = record.Private + "/catalog-id"

// homeName is an object that says where that catalog is. A copy of the database
// has the same id, and another home.
const homeName = record.Private + "/catalog-home"

// pairLock is held for changing either object.
const pairLock = "pair"

// A new catalog adds challenge to the id in ownerName. Any running node takes it
// off again within challengeTime.
const (
	challenge     = "?"
	challengeTime = 3 * time.Second
)

// bind checks, now and from then on, that the catalog and the prefix belong
// together. A new catalog takes over a prefix that no node is using.
func (s *Store) bind(ctx context.Context) error {
	marker, err := s.objects.Read(ctx, record.FormatName, maxRecord)
	if err == nil {
		err = record.CheckMarker(marker)
	}
	if err = disk.IgnoreMissing(err); err != nil {
		return err
	}
	var id []byte
	bound := func() (_ bool, err error) {
		id, err = s.db.Read(ctx).Note(ownerName)
		return id != nil, err
	}
	err = background.Until(ctx, func() (bool, error) {
		if done, err := bound(); done || err != nil {
			return true, err
		}
		if s.opts.ReadOnly || !s.opts.Claim.Creates() {
			return true, catalog.ErrEmpty
		}
		_, err := s.db.Exclusive(ctx, pairLock, func(ctx context.Context) error {
			if done, err := bound(); done || err != nil {
				return err
			}
			return s.takeOver(ctx)
		})
		return false, err
	})
	if err != nil {
		return err
	}
	check := func(ctx context.Context, data []byte) error {
		owner, asked := strings.CutSuffix(strings.TrimSpace(string(data)), challenge)
		if owner != string(id) {
			return fmt.Errorf("the storage does not belong to this catalog, whose id is %s: %s there holds %.40q; check both URLs", id, ownerName, owner)
		}
		if asked && !s.opts.ReadOnly {
			_ = s.objects.Put(ctx, ownerName, id) // the next look tries again
		}
		return nil
	}
	owner, err := s.objects.Read(ctx, ownerName, maxRecord)
	if err = disk.IgnoreMissing(err); err != nil {
		return err
	}
	// A copy must not answer a challenge that is meant for the original's nodes.
	if strings.TrimSuffix(strings.TrimSpace(string(owner)), challenge) == string(id) && !s.opts.ReadOnly {
		if err := s.checkHome(ctx, id); err != nil {
			return err
		}
	}
	s.objects.Watch(ownerName, check, s.report("S3"))
	return check(ctx, owner)
}

// checkHome refuses a copy of the catalog, unless it is told to take over.
func (s *Store) checkHome(ctx context.Context, id []byte) error {
	want, err := s.home(ctx, id)
	if err != nil {
		return err
	}
	var recorded []byte
	atHome := func(ctx context.Context) (_ bool, err error) {
		recorded, err = s.objects.Read(ctx, homeName, maxRecord)
		return bytes.Equal(recorded, want), disk.IgnoreMissing(err)
	}
	if ok, err := atHome(ctx); ok || err != nil {
		return err
	}
	return background.Until(ctx, func() (bool, error) {
		return s.db.Exclusive(ctx, pairLock, func(ctx context.Context) error {
			if ok, err := atHome(ctx); ok || err != nil {
				return err
			}
			if err := s.mayMoveIn(ctx, id, recorded); err != nil {
				return err
			}
			return s.objects.Put(ctx, homeName, want)
		})
	})
}

// home returns what homeName holds for this catalog.
func (s *Store) home(ctx context.Context, id []byte) ([]byte, error) {
	place, err := s.db.Home(ctx)
	return fmt.Appendf(nil, "%s %s", id, place), err
}

// mayMoveIn returns nil if this database may be recorded as the catalog's home.
// There is none yet if only earlier versions have run, or a takeover was undone.
func (s *Store) mayMoveIn(ctx context.Context, id, recorded []byte) error {
	hasHome := bytes.HasPrefix(recorded, fmt.Appendf(nil, "%s ", id))
	if hasHome && s.opts.Claim != ownership.TakeOver {
		return errors.New("this database is a copy of the one that the storage belongs to, and the two would delete each other's files: " +
			"give it a copy of the storage too, or stop the original's nodes for good. Then run cubby takeover")
	}
	if !hasHome { // in an upgrade, the nodes that would answer a challenge are this database's own
		if upgrading, err := s.db.MayHaveOldNodes(ctx); upgrading || err != nil {
			return err
		}
	}
	if err := s.checkAbandoned(ctx); err != nil {
		return err
	}
	return s.objects.Put(ctx, ownerName, id)
}

// prefix implements [ownership.Place] with S3 alone.
type prefix struct{ *Store }

func (p prefix) ReadFile(ctx context.Context, name string) ([]byte, error) {
	return p.objects.Read(ctx, name, maxRecord)
}

func (p prefix) Enclosing(ctx context.Context, name string) string {
	return p.objects.Enclosing(ctx, name)
}

// checkAbandoned keeps a mistyped catalog URL from taking a running cluster's prefix.
func (s *Store) checkAbandoned(ctx context.Context) error {
	owner, err := s.objects.Read(ctx, ownerName, maxRecord)
	if err != nil {
		return disk.IgnoreMissing(err)
	}
	asked := strings.TrimSuffix(strings.TrimSpace(string(owner)), challenge) + challenge
	if err := s.objects.Put(ctx, ownerName, []byte(asked)); err != nil {
		return err
	}
	background.Sleep(ctx, challengeTime)
	if owner, err = s.objects.Read(ctx, ownerName, maxRecord); err == nil && string(owner) != asked {
		return errors.New("nodes with another catalog are using this storage: check both URLs, or stop those nodes to let this catalog take it over")
	}
	return err
}

// takeOver gives a new catalog the prefix, and the segments in it. The store
// then rebuilds the rest from the sidecars. It deletes nothing, so it can be undone.
func (s *Store) takeOver(ctx context.Context) error {
	isStore, err := ownership.Admit(ctx, prefix{s}, s.opts.Claim, false)
	if err != nil {
		return fmt.Errorf("the storage's prefix: %w", err)
	}
	if isStore && s.opts.Claim != ownership.OpenOrCreate {
		return errors.New("the catalog is empty, and the storage holds another catalog's store: check both URLs. To rebuild the catalog from it, run cubby serve")
	}
	if err := s.checkAbandoned(ctx); err != nil {
		return err
	}
	id := []byte(rand.Text())
	if err := s.objects.Put(ctx, ownerName, id); err != nil {
		return err
	}
	if err := s.objects.Put(ctx, record.FormatName, record.Marker()); err != nil {
		return err
	}
	home, err := s.home(ctx, id)
	if err == nil {
		err = s.objects.Put(ctx, homeName, home)
	}
	if err != nil {
		return err
	}
	if err := s.indexSegments(ctx); err != nil {
		return err
	}
	return s.db.Update(ctx, func(tx *catalog.Tx) error { return tx.SetNote(ownerName, id) }, tenant.ID{})
}

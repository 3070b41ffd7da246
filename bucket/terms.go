package bucket

import (
	"github.com/cubby/cubby/internal/content/terms"
	"github.com/cubby/cubby/internal/maintain/index"
	"github.com/cubby/cubby/internal/storage/catalog"
)

// chooseTerm narrows a filtered listing to the files that have its rarest term. A large
// scope that has no index yet gets one in the background, and is scanned meanwhile.
func (s *Store) chooseTerm(q catalog.Queries, scope *catalog.Scope, opts ListOptions, l *catalog.Listing) error {
	var wanted []int64
	if term := terms.Type(opts.Type); term != 0 {
		wanted = append(wanted, term)
	}
	for key, value := range opts.Metadata {
		wanted = append(wanted, terms.Entry(key, value))
	}
	switch {
	case wanted == nil || scope.Files <= scanSlice:
		return nil
	case scope.Terms != terms.Version:
		s.startIndexing(scope.Owner)
		return nil
	case len(wanted) == 1 && l.Order == catalog.ByCreated:
		l.Term = wanted[0]
		return nil
	}
	// In another order the files that have the term are sorted, so they must be few.
	fewest := scanSlice + 1
	if l.Order == catalog.ByCreated {
		l.Term, fewest = wanted[0], 10*scanSlice
	}
	for _, term := range wanted {
		count, err := q.CountTerm(scope.Owner, term, fewest)
		if err != nil {
			return err
		}
		if count < fewest {
			l.Term, fewest = term, count
		}
	}
	return nil
}

func (s *Store) startIndexing(o catalog.Owner) {
	life := s.jobs.Life()
	if s.opts.ReadOnly || s.opts.NoBackground || life.Err() != nil {
		return
	}
	if _, running := s.indexing.LoadOrStore(o, nil); running {
		return
	}
	s.jobs.Go(func() {
		defer s.indexing.Delete(o)
		if err := index.Terms(life, s.parts, o); err != nil && life.Err() == nil {
			s.log.Warn().Err(err).Str("name", o.Scope.Folder()).Msg("could not index files by type and metadata; the next filtered listing tries again")
		}
	})
}

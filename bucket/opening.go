package bucket

import "github.com/cubby/cubby/internal/storage/ownership"

// Opening says what [Open] may make its own. None of them opens a folder or a
// prefix that is no store and holds other files.
type Opening int

const (
	// OpenOrCreate starts a store in an empty place. It also lets an empty catalog
	// take over the prefix of a cluster that has stopped, to rebuild itself.
	OpenOrCreate = Opening(ownership.OpenOrCreate)
	// MustExistOrBeEmpty starts a store in an empty place, and takes nothing over.
	// It is for the destination of a copy.
	MustExistOrBeEmpty = Opening(ownership.MustExistOrBeEmpty)
	// MustExist creates nothing, so that a wrong name is not taken for an empty store.
	MustExist = Opening(ownership.MustExist)
	// TakeOver is MustExist, and lets a copy of a cluster's database take the prefix
	// from the original, once the original's nodes have stopped.
	TakeOver = Opening(ownership.TakeOver)
)

// Package fair shares what is scarce among those who want it, so that one who wants
// much delays the others by a turn, and not by all that it wants.
package fair

import "slices"

// Queue gives each key a turn in a round. A key's own items keep their order. The
// zero Queue is empty. It is not safe for concurrent use.
type Queue[K comparable, T any] struct {
	items map[K][]T
	round []K
	count int
}

// Len returns how many items there are.
func (q *Queue[K, T]) Len() int { return q.count }

// Push adds an item of a key.
func (q *Queue[K, T]) Push(key K, item T) {
	if q.items == nil {
		q.items = map[K][]T{}
	}
	own := q.items[key]
	if len(own) == 0 {
		q.round = append(q.round, key)
	}
	q.items[key], q.count = append(own, item), q.count+1
}

// Pop takes the first item in the round that is ready, of those that are their keys'
// next. If ready is nil, every item is.
func (q *Queue[K, T]) Pop(ready func(K, T) bool) (key K, item T, ok bool) {
	i := 0
	if ready != nil {
		i = slices.IndexFunc(q.round, func(k K) bool { return ready(k, q.items[k][0]) })
	}
	if i < 0 || q.count == 0 {
		return key, item, false
	}
	key = q.round[i]
	copy(q.round[1:], q.round[:i])
	own := q.items[key]
	item, own[0] = own[0], item
	if q.round, q.count = q.round[1:], q.count-1; len(own) == 1 {
		delete(q.items, key)
	} else {
		q.items[key], q.round = own[1:], append(q.round, key)
	}
	return key, item, true
}

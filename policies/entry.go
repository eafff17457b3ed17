package policies

import "math"

// entry is the record of one cached segment. The fields from hits on belong to
// the policy, except that a parked entry lends prev and next to the cache.
type entry struct {
	key     Key
	graph   *Graph
	sibling *entry // the next worse cached version of the same segment
	bytes   int64

	generation int8
	parked     bool

	hits       uint16
	slot       int32 // in a heap, from 1; 0 if in none
	prev, next *entry
	value      float64
	used       int64 // when, by the policy's clock
}

func (e *entry) hit() {
	if e.hits < math.MaxUint16 {
		e.hits++
	}
}

func (e *entry) copy() Copy { return Copy{e.key.Version, int(e.generation)} }

// family is the cached versions of one segment, best first.
type family struct{ best *entry }

func (f family) find(v int8) *entry {
	for e := f.best; e != nil; e = e.sibling {
		if e.key.Version == v {
			return e
		}
	}
	return nil
}

func (f family) with(e *entry) family {
	link := &f.best
	for *link != nil && (*link).key.Version < e.key.Version {
		link = &(*link).sibling
	}
	e.sibling, *link = *link, e
	return f
}

func (f family) without(e *entry) family {
	link := &f.best
	for *link != e {
		link = &(*link).sibling
	}
	*link = e.sibling
	return f
}

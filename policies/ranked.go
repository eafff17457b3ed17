package policies

// ranked is the base of the policies that evict the segment of least worth.
type ranked struct {
	defaults
	heap
	worth func(e *entry, f family) float64 // e need not be in f yet

	// sweep is for worths that drift with time, whose exact minimum would take a
	// scan to find: each search for a victim first values that many entries
	// afresh, in rotation, so that no value is more than one lap old.
	sweep int
	hand  int
}

func (r *ranked) insert(e *entry) {
	r.revalue(e)
	r.heap.putBack(e)
}

func (r *ranked) next() *entry {
	if r.sweep == 0 || len(r.slots) == 0 {
		return r.heap.next()
	}
	for range min(r.sweep, len(r.slots)) {
		r.hand = (r.hand + 1) % len(r.slots)
		r.revalue(r.slots[r.hand].entry)
	}
	return r.heap.next()
}

func (r *ranked) revalue(e *entry) { r.set(e, r.worth(e, r.family(e.key))) }

func (r *ranked) revalueAll(f family) {
	for e := f.best; e != nil; e = e.sibling {
		r.set(e, r.worth(e, f))
	}
}

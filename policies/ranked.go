package policies

// ranked is the base of the policies that evict the segment of least worth.
type ranked struct {
	defaults
	heap
	worth func(e *entry, f family) float64 // e need not be in f yet
	clock int64
}

func (r *ranked) insert(e *entry) {
	r.touch(e)
	r.revalue(e)
	r.putBack(e)
}

// touch makes e the last to go among entries of equal worth.
func (r *ranked) touch(e *entry) {
	r.clock++
	e.used = r.clock
}

func (r *ranked) revalue(e *entry) { r.set(e, r.worth(e, r.family(e.key))) }

func (r *ranked) revalueAll(f family) {
	for e := f.best; e != nil; e = e.sibling {
		r.set(e, r.worth(e, f))
	}
}

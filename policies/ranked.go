package policies

// ranked is the base of the policies that evict the segment of least worth.
type ranked struct {
	defaults
	heap
	// worth gives entry.value. e need not be in f yet.
	worth func(e *entry, f family) float64
	// rate, if set, multiplies that value by something that changes with time.
	rate  func(e *entry) float64
	clock int64
}

func (r *ranked) insert(e *entry) {
	r.touch(e)
	r.revalue(e)
	r.putBack(e)
}

func (r *ranked) putBack(e *entry) { r.add(e, r.rank(e)) }

func (r *ranked) rank(e *entry) float64 {
	if r.rate == nil {
		return e.value
	}
	return r.rate(e) * e.value
}

// touch makes e the last to go among entries of equal rank.
func (r *ranked) touch(e *entry) {
	r.clock++
	e.used = r.clock
}

func (r *ranked) revalue(e *entry) { r.revalueIn(e, r.family(e.key)) }

func (r *ranked) revalueIn(e *entry, f family) {
	if e.value = r.worth(e, f); e.slot != 0 {
		r.move(e, r.rank(e))
	}
}

func (r *ranked) revalueAll(f family) {
	for e := f.best; e != nil; e = e.sibling {
		r.revalueIn(e, f)
	}
}

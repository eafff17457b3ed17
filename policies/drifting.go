package policies

// drifting is the base of the policies whose rank is a worth per request times
// a rate that changes with time. The exact minimum would take a scan to find.
// Instead a hand goes round the heap and ranks a few entries afresh for each
// decision, so that no rank is more than one lap old.
type drifting struct {
	ranked
	// The hand's steps for each search for a victim, and for each eviction.
	perSearch, perEviction int
	hand                   int
	// outdated is how many more steps must also work out the worth again.
	outdated int
}

func (d *drifting) init(b *books, worth func(*entry, family) float64, rate func(*entry) float64) {
	*d = drifting{ranked: ranked{defaults: defaults{b}, worth: worth, rate: rate}, perSearch: 1, perEviction: 4}
}

func (d *drifting) next() *entry {
	d.sweep(d.perSearch)
	return d.heap.next()
}

func (d *drifting) evicted(*entry) { d.sweep(d.perEviction) }

// refresh ranks e, which is in the heap, afresh.
func (d *drifting) refresh(e *entry) float64 {
	if d.outdated > 0 {
		e.value = d.worth(e, d.family(e.key))
	}
	rank := d.rank(e)
	d.move(e, rank)
	return rank
}

func (d *drifting) sweep(steps int) {
	for range min(steps, len(d.slots)) {
		if d.hand++; d.hand >= len(d.slots) {
			d.hand = 0
		}
		d.refresh(d.slots[d.hand].entry)
		d.outdated = max(0, d.outdated-1)
	}
}

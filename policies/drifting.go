package policies

// drifting is the base of the policies whose worth is a gain per request times
// a rate that changes with time. The exact minimum would take a scan to find.
// Instead a hand goes round the heap and values a few entries afresh for each
// decision, so that no value is more than one lap old.
type drifting struct {
	ranked
	// drifted is worth, made cheap by reusing entry.gain.
	drifted func(e *entry) float64
	// The hand's steps on each search for a victim, and on each eviction.
	perSearch, perEviction int
	hand                   int
}

func (d *drifting) init(b *books, worth func(*entry, family) float64, drifted func(*entry) float64) {
	*d = drifting{
		ranked:  ranked{defaults: defaults{b}, worth: worth},
		drifted: drifted, perSearch: 1, perEviction: 6,
	}
}

// admits offers every version that passes through a chance to prove its worth.
func (*drifting) admits(Offer) (bool, versions) { return true, 0 }

func (d *drifting) regrouped(f family) { d.revalueAll(f) }

func (d *drifting) next() *entry {
	d.sweep(d.perSearch)
	return d.heap.next()
}

func (d *drifting) evicted(*entry) { d.sweep(d.perEviction) }

func (d *drifting) sweep(steps int) {
	for range min(steps, len(d.slots)) {
		if d.hand++; d.hand >= len(d.slots) {
			d.hand = 0
		}
		e := d.slots[d.hand].entry
		d.set(e, d.drifted(e))
	}
}

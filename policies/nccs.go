package policies

// nccs ranks a segment, in all its versions, by the Number of Common Clients who
// have announced it ÷ its Size, and evicts the best copy of the lowest first.
// Among equals, as when nothing is announced, the least recently used goes.
type nccs struct{ ranked }

func newNCCS(b *books) policy {
	return &nccs{ranked{defaults: defaults{b}, worth: func(e *entry, _ family) float64 {
		return float64(b.announced.of(e.key).weight) / e.graph.size(e.key.withVersion(0), 1)
	}}}
}

// admits takes every copy: the lesser ones are what remains when the best is gone.
func (*nccs) admits(Offer) (bool, versions) { return true, 0 }

func (p *nccs) requested(v visit) {
	for e := v.family.best; e != nil; e = e.sibling {
		p.touch(e)
		p.revalueIn(e, v.family)
	}
}

func (p *nccs) next() *entry {
	lowest := p.heap.next()
	if lowest == nil {
		return nil
	}
	best := p.family(lowest.key).best
	for best.slot == 0 { // it is in use, or a victim already
		best = best.sibling
	}
	return best
}

func (p *nccs) heard(f family) { p.revalueAll(f) }

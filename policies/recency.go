package policies

// recency is the base of the policies that evict the least recently used
// segment. Being transcoded from counts as a use.
type recency struct {
	defaults
	queue
}

func newRecency(b *books) recency { return recency{defaults: defaults{b}} }

func (p *recency) requested(v visit) {
	p.refresh(v.source)
	p.refresh(v.exact)
}

func (p *recency) refresh(e *entry) {
	if e != nil {
		p.remove(e)
		p.insert(e)
	}
}

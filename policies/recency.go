package policies

// recency is the base of the policies that evict the least recently used
// segment. Being transcoded from counts as a use.
type recency struct {
	defaults
	queue
}

func newRecency(b *books) recency { return recency{defaults: defaults{b}} }

func (p *recency) requested(v visit) {
	p.renew(v.source)
	p.renew(v.exact)
}

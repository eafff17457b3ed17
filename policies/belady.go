package policies

// belady evicts the segment whose next request is furthest away. Like lru it
// treats versions as unrelated, so it bounds only the policies that do the same.
type belady struct{ ranked }

func newBelady(b *books) policy {
	b.maxEncodes = 0
	soon := func(e *entry, _ family) float64 { return -float64(b.nextRequest(e.key)) }
	return &belady{ranked{defaults: defaults{b}, worth: soon}}
}

func (p *belady) requested(v visit) { p.revalueAll(v.family) }

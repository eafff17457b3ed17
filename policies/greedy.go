package policies

// greedy caches the version that was asked for, unless that is itself among the
// least profitable bytes that would have to go.
type greedy struct{ profits }

func newGreedy(b *books) policy {
	p := new(greedy)
	p.init(b)
	return p
}

func (p *greedy) outweighs(e *entry, _ int64, victims []*entry) bool {
	return victims[len(victims)-1].value < p.generalised(e, p.family(e.key))
}

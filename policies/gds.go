package policies

// greedyDual is Greedy-Dual-Size: a segment is worth its cost ÷ its size when
// last used. Rather than take each victim's worth from all the others, it adds
// that worth to every later valuation.
type greedyDual struct {
	counted
	inflation float64
}

// newGDS gives every segment the same cost. A cost in proportion to fetch time
// would cancel the size and leave LRU.
func newGDS(b *books) policy {
	return newGreedyDual(b, func(*entry) float64 { return 1 })
}

func newGreedyDual(b *books, cost func(*entry) float64) policy {
	p := new(greedyDual)
	p.ranked = ranked{defaults: defaults{b}, worth: func(e *entry, _ family) float64 {
		return p.inflation + cost(e)/float64(max(e.bytes, 1))
	}}
	return p
}

func (p *greedyDual) evicted(e *entry) { p.inflation = max(p.inflation, e.value) }

func (p *greedyDual) resized(e *entry) { p.revalue(e) }

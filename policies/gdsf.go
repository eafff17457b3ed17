package policies

// newGDSF is Greedy-Dual-Size-Frequency: the cost is the number of uses.
func newGDSF(b *books) policy {
	return newGreedyDual(b, func(e *entry) float64 { return float64(e.hits) })
}

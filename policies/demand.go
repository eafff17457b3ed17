package policies

// newDemand is the demand-based strategy: LRU over the versions that were asked
// for, transcoding from the cache where it can.
func newDemand(b *books) policy {
	p := newRecency(b)
	return &p
}

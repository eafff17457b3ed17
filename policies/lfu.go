package policies

// newLFU evicts the segment used least often since it was cached, and among
// equals the least recently used.
func newLFU(b *books) policy {
	uses := func(e *entry, _ family) float64 { return float64(e.hits) }
	return &counted{ranked: ranked{defaults: defaults{b}, worth: uses}}
}

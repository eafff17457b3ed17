package policies

// newLFU evicts the segment used least often since it was cached, and among
// equals the least recently used.
func newLFU(b *books) policy {
	uses := func(e *entry, f family) float64 { return float64(baseLayer(e, f).hits) }
	return &counted{ranked: ranked{defaults: defaults{b}, worth: uses}}
}

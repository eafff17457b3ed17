package policies

// lru treats versions as unrelated objects: it keeps what was asked for, and
// never transcodes from the cache.
type lru struct{ recency }

func newLRU(b *books) policy {
	b.maxEncodes = 0
	return &lru{newRecency(b)}
}

func (p *lru) requested(v visit) { p.renew(v.exact) }

package policies

// coverage is the coverage-based strategy: LRU over originals alone, which it
// fetches whatever version was asked for.
type coverage struct{ recency }

func newCoverage(b *books) policy { return &coverage{newRecency(b)} }

func (p *coverage) route(k Key, g *Graph, held []Copy) Route { return p.viaOriginal(k, g, held) }

func (*coverage) admits(o Offer) (bool, versions) { return o.fetched(), worseThan(o.Key.Version) }

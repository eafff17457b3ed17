package policies

import "github.com/transcache/transcache/policies/internal/history"

// profits is the base of the policies that rank by Hung and Chen's generalised
// profit: the delay that a version saves beyond its cached siblings, per byte.
// Reference rates are request counts, which outlive eviction.
type profits struct {
	ranked
	counts *history.Table[uint32]
}

func (p *profits) init(b *books) {
	p.counts = history.New(func(n *uint32) float64 { return float64(*n) })
	p.ranked = ranked{defaults: defaults{b}, worth: p.generalised}
}

func (p *profits) requested(v visit) {
	n, _ := p.counts.Add(v.key.hash(), p.memory(8))
	*n++
	p.revalueAll(v.family)
}

func (p *profits) regrouped(f family, _ int8) { p.revalueAll(f) }

func (p *profits) generalised(e *entry, f family) float64 {
	g := e.graph
	var profit float64
	for x := e.key.Version; x < g.versions(); x++ {
		n := p.counts.Find(e.key.withVersion(x).hash())
		if n == nil {
			continue
		}
		with := p.fromCopy(g, e.copy(), x)
		if !with.exists() {
			continue
		}
		_, without := p.fromOrigin(g, x)
		for s := f.best; s != nil; s = s.sibling {
			if s != e {
				without = min(without, p.fromCopy(g, s.copy(), x).cost)
			}
		}
		profit += float64(*n) * max(0, without-with.cost)
	}
	return profit / g.rate(e.key.Version)
}

package policies

import (
	"math"
	"time"

	"github.com/transcache/transcache/policies/internal/history"
)

// cort is Chang, Wu and Chen's CPU-time constrained replacement. A segment's
// profit is the time that it saves in its cached object relation tree, times
// its access rate f = 1 ÷ time since its last access.
//
// The paper leaves two cases of f open. Elapsed time counts as at least a
// second. A newcomer is rated by the gap between its last two accesses, so on
// its first access f is 0 and it gets only free space.
type cort struct {
	drifting
	accesses *history.Table[accesses]
}

type accesses struct {
	last time.Duration
	gap  time.Duration // before last; 0 if last was the first
}

const cortLeastElapsed = time.Second

func newCORT(b *books) policy {
	p := &cort{accesses: history.New(func(a *accesses) float64 { return float64(a.last) })}
	p.init(b, p.saving, p.accessRate)
	return p
}

func (*cort) admits(Offer) (bool, versions) { return true, 0 }

func (p *cort) requested(v visit) {
	p.access(v.key, v.exact, v.family)
	if v.route.From != v.key.Version {
		p.access(v.key.withVersion(v.route.From), v.source, v.family)
	}
}

func (p *cort) access(k Key, e *entry, f family) {
	a, known := p.accesses.Add(k.hash(), p.memory(2))
	if known {
		a.gap = max(p.now-a.last, cortLeastElapsed)
	}
	a.last = p.now
	if e != nil {
		e.used = int64(p.now)
		p.revalueIn(e, f)
	}
}

func (p *cort) insert(e *entry) {
	e.used = int64(p.now)
	p.revalue(e)
	p.putBack(e)
}

func (p *cort) regrouped(f family, _ int8) { p.revalueAll(f) }

func (p *cort) outweighs(e *entry, _ int64, victims []*entry) bool {
	f := p.family(e.key)
	var rate float64
	if f.find(e.key.Version) == e {
		rate = p.accessRate(e)
	} else if a := p.accesses.Find(e.key.hash()); a != nil && a.gap > 0 {
		rate = 1 / a.gap.Seconds()
	}
	return rate > 0 && p.refresh(victims[len(victims)-1]) < rate*p.saving(e, f)
}

func (p *cort) accessRate(e *entry) float64 {
	return float64(time.Second) / float64(max(p.now-time.Duration(e.used), cortLeastElapsed))
}

// root stands for the origin in a tree.
const root = -1

// saving is the bracket of the paper's CPUCacheProfit. Its sum over the cached
// children of j cancels their terms in its sum over all that j can make. A term
// counts as at least 0: where the origin is faster than the transcoder, a
// negative profit would rank the most popular segments lowest.
func (p *cort) saving(e *entry, f family) float64 {
	g, j := e.graph, e.key.Version
	parent := parentOf(g, f, j, root)
	sum := p.edge(g, parent, j)
	for m := j + 1; m < g.versions(); m++ {
		child := f.find(m) != nil && parentOf(g, f, m, j) == j
		if !child && !math.IsInf(g.Transcode[j][m], 1) {
			sum += max(0, p.edge(g, parent, m)-g.Transcode[j][m])
		}
	}
	return sum
}

// edge is the time to get version to from a node, or from the origin if that
// node cannot make it.
func (p *cort) edge(g *Graph, from, to int8) float64 {
	if from != root && !math.IsInf(g.Transcode[from][to], 1) {
		return g.Transcode[from][to]
	}
	_, cost := p.fromOrigin(g, to)
	return cost
}

// parentOf returns the cheapest source of v among f and extra, or root.
func parentOf(g *Graph, f family, v, extra int8) int8 {
	parent, cheapest := int8(root), math.Inf(1)
	for u := range v {
		if (u == extra || f.find(u) != nil) && g.Transcode[u][v] < cheapest {
			parent, cheapest = u, g.Transcode[u][v]
		}
	}
	return parent
}

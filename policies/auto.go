package policies

import (
	"math"

	"github.com/transcache/transcache/media"
	"github.com/transcache/transcache/policies/internal/forecast"
)

// auto keeps the bytes that are expected to save the most. A segment's worth is
// its forecast rate of requests, times what its version saves on each beyond the
// other versions at the present prices, per byte.
type auto struct {
	drifting
	model  *forecast.Model
	prices prices
	// bar is the worth of the latest candidate for eviction.
	bar float64
	// outdated counts down the hand's steps until no gain predates the prices.
	outdated int
}

// autoDoubt is the number of requests at which a newcomer must be worth twice
// its victims. It is judged just after a request, which flatters it, and the
// more so the fewer it has had.
const autoDoubt = 2

func newAuto(b *books) policy {
	p := &auto{model: forecast.New(), prices: newPrices()}
	p.init(b, p.worthOf, p.driftedWorth)
	return p
}

func (p *auto) requested(v visit) {
	p.observe(v.key, v.graph)
	p.revalueAll(v.family)
}

func (p *auto) arrived(cpu, origin Load) {
	p.prices.arrived(cpu, origin)
	if !p.prices.atRest() {
		p.outdated = 2 * p.segments
	}
}

func (p *auto) refused(k Key, g *Graph, lacking Shortage) {
	p.prices.refused(lacking)
	p.observe(k, g)
}

func (p *auto) observe(k Key, g *Graph) {
	// The forecast's clock runs by the number of segments in a full cache, so
	// that one set of time scales suits every size and every pace.
	var elapsed float64
	if p.used > 0 {
		elapsed = float64(p.used) / float64(p.capacity) / float64(p.segments)
	}
	p.prices.observe(k, g)
	p.model.Observe(forecast.Request{
		Subject: subjectOf(k, g), Version: int(k.Version), Bytes: g.size(k, 1), Elapsed: elapsed,
	}, p.memory(2))
}

func subjectOf(k Key, g *Graph) forecast.Subject {
	return forecast.Subject{
		Hash: k.withVersion(0).hash(), Opening: Key{Title: k.Title}.hash(),
		Segment: int(k.Segment), LastSegment: int(media.SegmentAt(g.Duration)),
		Versions: int(g.versions()),
	}
}

func (p *auto) worthOf(e *entry, f family) float64 {
	var a appraisal
	p.appraise(&a, e.key, e.graph, f)
	worth := a.worth(e.copy())
	e.gain = worth / max(a.demand.Rate, math.SmallestNonzeroFloat32)
	return worth
}

func (p *auto) driftedWorth(e *entry) float64 {
	if p.outdated > 0 {
		p.outdated--
		return p.worthOf(e, p.family(e.key))
	}
	return e.gain * p.model.Rate(subjectOf(e.key, e.graph))
}

func (p *auto) outweighs(e *entry, _ int64, victims []*entry) bool {
	victim := victims[len(victims)-1]
	p.bar = p.driftedWorth(victim)
	p.set(victim, p.bar)

	var a appraisal
	p.appraise(&a, e.key, e.graph, p.family(e.key))
	return a.beats(e.copy(), p.bar)
}

func (p *auto) route(k Key, g *Graph, held []Copy) Route {
	r := p.router.route(k, g, held)
	if r.Origin {
		r.From = p.upgrade(k, g, r.From)
		return r
	}
	// A miss is better than a refusal.
	for _, h := range held {
		if h.Version == r.From && p.prices.cpu.Limit > 0 && !math.IsInf(g.Fetch[k.Version], 1) &&
			!p.prices.cpu.fits(p.fromCopy(g, h, k.Version).cost) {
			return Route{From: k.Version, Origin: true}
		}
	}
	return r
}

// upgrade returns the version to fetch on a miss. While CPU and bandwidth are
// ample, that is a better one than is needed if it would be kept and worth more.
func (p *auto) upgrade(k Key, g *Graph, needed int8) int8 {
	if needed == 0 || p.prices.scarce() {
		return needed
	}
	var a appraisal
	p.model.PredictAfter(subjectOf(k, g), int(k.Version), &a.demand)
	p.price(&a, g)
	best := needed
	for from := needed - 1; from >= 0; from-- {
		if c := (Copy{Version: from}); a.beats(c, p.bar) && a.worth(c) >= a.worth(Copy{Version: best}) &&
			p.canFetch(g, from, k.Version) && p.prices.cpu.fits(g.shortest(from, k.Version, p.maxGenerations).cost) {
			best = from
		}
	}
	return best
}

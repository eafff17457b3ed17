package sim

import (
	"iter"
	"math"

	"github.com/transcache/transcache/internal/admission"
	"github.com/transcache/transcache/internal/sim/trace"
	"github.com/transcache/transcache/policies"
)

// gate keeps the total that viewers have reserved. Only viewers of one title can
// share work, so all the others go before the admission rule as a single need.
type gate struct{ limit, total admission.Load }

func (g *gate) limited() bool { return g.limit != admission.Load{} }

func (g *gate) adjust(from, to admission.Load) {
	g.total.CPU += to.CPU - from.CPU
	g.total.Bandwidth += to.Bandwidth - from.Bandwidth
	g.total.OriginBandwidth += to.OriginBandwidth - from.OriginBandwidth
}

// admitted lists every need, with a's viewers one by one.
func (g *gate) admitted(a *audience) iter.Seq[admission.Need] {
	others := *g
	others.adjust(a.load, admission.Load{})
	return func(yield func(admission.Need) bool) {
		if yield(admission.Need{
			Bandwidth: others.total.Bandwidth,
			Transcode: admission.Work{Title: math.MaxUint64, Rate: others.total.CPU},
			Fetch:     admission.Work{Title: math.MaxUint64, Rate: others.total.OriginBandwidth},
		}) {
			a.needs(yield)
		}
	}
}

// announce tells the policy of the load that a newcomer finds.
func (s *simulation) announce() {
	if g := &s.gate; g.limited() {
		s.cache.Arrive(
			policies.Load{Used: g.total.CPU, Limit: g.limit.CPU},
			policies.Load{Used: g.total.OriginBandwidth, Limit: g.limit.OriginBandwidth})
	}
}

func (s *simulation) admit(r *trace.Request, a *audience, need admission.Need) bool {
	lacking, ok := admission.Check(s.gate.limit, s.gate.admitted(a), need)
	if !ok {
		k, g := s.locate(r.Block, r.Version)
		s.cache.Refuse(s.now, k, g, policies.Shortage{
			CPU: lacking == admission.CPU, Origin: lacking == admission.OriginBandwidth,
		})
		s.meter.refused(r, lacking)
	}
	return ok
}

func (s *simulation) admitAlone(r *trace.Request, p plan) bool {
	_, g := s.locate(r.Block, r.Version)
	need := admission.Need{
		Bandwidth: 8 * g.Rate[r.Version],
		Transcode: s.transcodeWork(r.Block, r.Version, p),
		Fetch:     s.fetchWork(r.Block, r.Version, p),
	}
	if !s.admit(r, new(audience), need) {
		return false
	}
	load := admission.Load{CPU: need.Transcode.Rate, Bandwidth: need.Bandwidth, OriginBandwidth: need.Fetch.Rate}
	s.gate.adjust(admission.Load{}, load)
	s.departures.push(s.now+s.trace.Blocks[r.Block].Length, departure{load: load})
	return true
}

func (s *simulation) admitSession(v *viewer, r *trace.Request) bool {
	*v = viewer{started: true, version: r.Version, block: r.Block}
	a := s.audienceOf(r.Block)
	if s.gate.limited() {
		s.review(a)
		s.announce()
		s.assess(v)
		if v.refused = !s.admit(r, a, v.need); v.refused {
			return false
		}
	}
	k, _ := s.locate(r.Block, r.Version)
	a.enter(k)
	a.viewers = append(a.viewers, v)
	s.total(a)
	return true
}

// review brings a title's reservations up to date. That happens when one of its
// viewers comes, goes or turns back; in between, needs only shrink.
func (s *simulation) review(a *audience) {
	if s.gate.limited() {
		for _, v := range a.viewers {
			s.assess(v)
		}
		s.total(a)
	}
}

func (s *simulation) total(a *audience) {
	if s.gate.limited() {
		load := admission.Sum(a.needs)
		s.gate.adjust(a.load, load)
		a.load = load
	}
}

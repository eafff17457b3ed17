package supply

import (
	"slices"

	"github.com/transcache/transcache/internal/admission"
	"github.com/transcache/transcache/media"
	"github.com/transcache/transcache/policies"
)

// Need returns what the head uses from its place to the end of the title.
func (h *Head) Need() admission.Need {
	h.supply.mu.Lock()
	defer h.supply.mu.Unlock()
	if h.title == nil {
		return admission.Need{}
	}
	return h.supply.need(h.title, h.version, h.position, h.transcoding())
}

func (h *Head) transcoding() bool {
	return slices.ContainsFunc(h.asked, func(j *job) bool { return !j.finished })
}

// NeedFrom returns what the head would use if it were moved.
func (h *Head) NeedFrom(version int, from media.Boundary) admission.Need {
	h.supply.mu.Lock()
	defer h.supply.mu.Unlock()
	w := h.choose(version, from.Time)
	if start, err := w.title.locate(from.Time); err == nil && len(h.titles) > 1 {
		from = start
	}
	return h.supply.need(w.title, w.version, from, false)
}

// NeedAs returns what the head would use if it changed its version.
func (h *Head) NeedAs(version int) admission.Need { return h.NeedFrom(version, h.position) }

// NoteArrival tells the policy how much is reserved as a new viewer comes.
func (s *Supply) NoteArrival(reserved, limit admission.Load) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.policy.Arrive(
		policies.Load{Used: reserved.CPU, Limit: limit.CPU},
		policies.Load{Used: reserved.OriginBandwidth, Limit: limit.OriginBandwidth})
}

// NoteRefusal tells the policy that a new viewer could not have a version.
func (h *Head) NoteRefusal(version int, lacking admission.Resource) {
	s := h.supply
	s.mu.Lock()
	defer s.mu.Unlock()
	if w := h.choose(version, 0); !w.title.Live {
		s.policy.Refuse(s.now(), w.title.key(w.version, 0), &w.title.graph,
			policies.Shortage{CPU: lacking == admission.CPU, Origin: lacking == admission.OriginBandwidth})
	}
}

// need charges a resource at its full rate if any block ahead takes it. Heads
// that will next miss the same block share the work.
func (s *Supply) need(t *title, version int, from media.Boundary, transcoding bool) admission.Need {
	need := admission.Need{Bandwidth: 8 * t.graph.Rate[version] * admission.PacketOverhead}
	o := s.outlook(t, version, from)
	if !s.ours(t.name()) && !o.own.end {
		o = t.abroad.outlook(t.keys[version], from, o)
	}
	if o.own.end && !o.own.busy && !transcoding {
		return need
	}
	need.Transcode = admission.Work{Title: t.id, Version: version, Block: int64(o.own.at.Time), Rate: o.cost}
	if !o.fetched.end || o.fetched.busy {
		need.Fetch = admission.Work{Title: t.id, Block: int64(o.fetched.at.Time), Rate: 8 * t.graph.Rate[original]}
		if d := t.Derived; d != nil {
			need.Fetch.Rate, need.Transcode.Rate = float64(d.Bitrate), need.Transcode.Rate+d.Cores
		}
		if need.Fetch.Rate *= admission.PacketOverhead; t.mount.Load().Paced() {
			need.Fastest = 1 / t.graph.Fetch[original]
		}
	}
	if t.Live { // all its viewers share the work
		need.Fetch.Block, need.Transcode.Block, need.Fastest = 0, 0, 1
	}
	return need
}

// outlook is how far a version reaches from some place, how far it can be had
// without the origin, and the cores that it takes to make.
type outlook struct {
	own, fetched frontier
	cost         float64
}

func (s *Supply) outlook(t *title, version int, from media.Boundary) (o outlook) {
	source := original
	if o.own = t.frontier(from, func(media.Boundary) int { return version }); o.own.end && !o.own.busy {
		return outlook{o.own, o.own, t.ladder.Cost(source, version)}
	}
	o.fetched = t.frontier(from, func(at media.Boundary) int {
		if t.fills[fillKey{version, at}] != nil && t.fills[fillKey{original, at}] == nil {
			return version
		}
		route, _ := s.route(t, version, at)
		if !route.Origin && int(route.From) != version {
			source = int(route.From)
		}
		return int(route.From)
	})
	if !o.fetched.end || o.fetched.busy {
		source = original
	}
	o.cost = t.ladder.Cost(source, version)
	return o
}

// frontier is how far blocks reach without a gap.
type frontier struct {
	at   media.Boundary
	end  bool // they reach the end of the title
	busy bool // some are still being filled
}

// frontier follows the blocks, cached or being filled, from a boundary on.
// choose names the version to look for wherever a run of them ends.
func (t *title) frontier(from media.Boundary, choose func(media.Boundary) int) frontier {
	f := frontier{at: from}
	for !f.end {
		version := choose(f.at)
		span, ok := t.shelf.Run(t.keys[version], f.at)
		if fill := t.fills[fillKey{version, f.at}]; !ok && fill != nil {
			var err error
			span, err = fill.block.Span()
			ok, f.busy = err == nil, f.busy || !fill.finished
		}
		if !ok {
			break
		}
		f.at, f.end = span.End, span.Last
	}
	return f
}

// inUse keeps the segments that admitted viewers count on: their own version
// from where they are, and better ones from where their own runs out.
func (s *Supply) inUse(k policies.Key) bool {
	t := s.titles[k.Title]
	if t == nil {
		return false
	}
	if s.isPinned(t) {
		return true
	}
	for h := range t.heads {
		if h.title != t || int(k.Version) > h.version || k.Segment < media.SegmentAt(h.position.Time) {
			continue
		}
		if int(k.Version) == h.version {
			return true
		}
		own := t.frontier(h.position, func(media.Boundary) int { return h.version })
		if !own.end && k.Segment >= media.SegmentAt(own.at.Time) {
			return true
		}
	}
	return false
}

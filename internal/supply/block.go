package supply

import (
	"slices"
	"time"

	"github.com/transcache/transcache/cachestore"
	"github.com/transcache/transcache/media"
	"github.com/transcache/transcache/policies"
)

// Want asks for a block of the head's version.
type Want struct {
	// Start is where the head was moved to, or the end of the block before.
	Start media.Boundary
	// From, if later than Start, asks for only the rest of the block, behind a
	// keyframe of its own.
	From time.Duration
	// Deadline is when the block's first frame is needed.
	Deadline time.Time
	// Waiting says that a viewer has nothing to show until then.
	Waiting bool
	// Keep has the block cached whatever the policy would say, on any node.
	Keep bool
}

func (w Want) partial() bool { return w.From > w.Start.Time+seekTolerance }

// Block returns a block and says where it comes from. The block can be read
// while it is still being fetched or encoded, and reports a failure of either
// itself. Block waits for the disk at most, unless it changes rendition or a
// viewer is waiting for another node.
func (h *Head) Block(w Want) (*media.Block, media.Result, error) {
	w, err := h.steer(w)
	if err != nil {
		return nil, "", err
	}
	s, t := h.supply, h.title
	s.mu.Lock()
	if t.Live {
		w.Start = t.catchUp(w.Start)
	}
	h.position, h.paused = w.Start, false
	t.sweep()
	f := h.transcodeUnderWay(w)
	s.mu.Unlock()
	if f != nil {
		return f.block, f.resultFor(), nil
	} else if h.borrows(w) {
		block, result := h.borrow(w)
		return block, result, nil
	}

	in, err := h.input(w.Start)
	if err != nil || in.version == h.version && !w.partial() {
		return in.block, in.result, err
	}

	s.mu.Lock()
	defer s.mu.Unlock()
	if f = h.transcodeUnderWay(w); f == nil {
		f = s.transcode(t, h.version, in, w)
		h.join(f.job, w)
	}
	return f.block, f.result, nil
}

// steer puts the head on the best rendition for a block, and returns what to
// ask of that one: where keyframes do not line up, the rest of a block of its own.
func (h *Head) steer(w Want) (Want, error) {
	if len(h.titles) == 1 {
		return w, nil
	}
	s, at := h.supply, max(w.Start.Time, w.From)
	s.mu.Lock()
	best := h.choose(h.wanted, at)
	s.mu.Unlock()
	if best.title != h.title || h.adrift {
		start, err := h.locate(s.ctx, best, at)
		if err != nil {
			return w, err
		}
		w.Start, w.From = start, at
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	h.position, h.adrift = w.Start, false
	h.take(best)
	return w, nil
}

// transcodeUnderWay joins the transcode of the block, if there is one.
func (h *Head) transcodeUnderWay(w Want) *fill {
	f := h.title.fills[fillKey{h.version, w.Start}]
	if f == nil || f.job == nil || w.partial() {
		return nil
	}
	h.noteRequest(policies.Route{From: int8(h.version)})
	h.join(f.job, w)
	return f
}

// input is a block of the wanted version, or one that it can be made from.
type input struct {
	block               *media.Block
	version, generation int
	result              media.Result
}

// input takes the block from where the policy says. A cached copy that turns
// out to be damaged is dropped, and the policy asked again.
func (h *Head) input(start media.Boundary) (input, error) {
	s, t := h.supply, h.title
	for {
		s.mu.Lock()
		route, entry := s.route(t, h.version, start)
		if f := t.fills[fillKey{original, start}]; f != nil && !f.claimed && int(route.From) == original && t.Stack == nil {
			route.Origin = true // it was fetched ahead for this very call
		}
		h.noteRequest(route)
		in := input{version: int(route.From), generation: entry.Generation, result: media.Exact}
		if in.version != h.version {
			in.result = media.Transcode
		}
		if route.Origin {
			defer s.mu.Unlock()
			f, err := s.fetch(t, start, h.version)
			if err != nil {
				return input{}, err
			}
			if in.block = f.block; !f.claimed || !f.finished {
				f.claimed, in.result = true, media.Miss
			}
			return in, nil
		}
		s.mu.Unlock()

		var err error
		if in.block, err = t.shelf.Get(entry); err == nil {
			return in, nil
		}
		s.dropDamaged(t, in.version, entry, err)
	}
}

// route returns where the policy would get a block, and its entry if that is
// the cache.
func (s *Supply) route(t *title, version int, start media.Boundary) (policies.Route, cachestore.Entry) {
	var held []policies.Copy
	entries := make([]cachestore.Entry, version+1)
	for v := range entries {
		if e, ok := t.shelf.Find(t.keys[v], start); ok {
			entries[v], held = e, append(held, policies.Copy{Version: int8(v), Generation: e.Generation})
		}
	}
	// A nearer version decodes faster, but each generation loses
	// quality. So the original is used for as long as one core keeps up with it.
	if len(held) > 0 && held[0].Version == original && t.graph.Transcode[original][version] < 1 {
		held = slices.DeleteFunc(held, func(c policies.Copy) bool { return c.Version != original && int(c.Version) != version })
	}
	route := s.policy.Route(t.key(version, start.Time), &t.graph, held)
	if route.Origin {
		return route, cachestore.Entry{}
	}
	return route, entries[route.From]
}

// noteRequest tells the policy when the head enters a segment.
func (h *Head) noteRequest(route policies.Route) {
	if key := h.title.key(h.version, h.position.Time); key != h.requested && !h.title.Live && !h.quiet {
		h.requested = key
		h.supply.policy.Request(h.supply.now(), key, &h.title.graph, route)
	}
}

package supply

import (
	"time"

	"github.com/transcache/transcache/media"
	"github.com/transcache/transcache/policies"
)

// window is how far from a head blocks are fetched ahead and kept in memory.
// With the fills, it is the incoming buffer.
const window = 12 * time.Second

type fillKey struct {
	version int
	start   media.Boundary
}

// fill is a block that is being fetched or transcoded. Once finished, it stays
// in memory while heads near it cannot get it from the cache.
type fill struct {
	fillKey
	title *title
	block *media.Block
	// What the policy is told: the version that viewers wanted, and how they got it.
	wanted     int
	route      policies.Route
	generation int

	finished bool // the block is whole, or failed
	settled  bool // the cache has taken or declined it
	stored   bool
	// kept is set if the policy is to have no say, and is closed once the block
	// has been stored or cannot be.
	kept chan struct{}

	// Of a fetched block.
	fetcher *fetcher
	needed  bool // it is to be finished, not only read past
	claimed bool // a head has been given it

	// Of a layer's.
	waiting bool // for the layer below to be cached
	lingers bool // it was fetched only a moment ago

	// Of a transcoded block.
	result media.Result
	job    *job
}

// resultFor says where a transcoded block comes from for one who joins it late.
func (f *fill) resultFor() media.Result {
	if f.block.Err() == nil {
		return media.Exact
	}
	return f.result
}

// finish offers a whole block to the cache.
func (s *Supply) finish(f *fill) {
	f.finished = true
	insisted := f.kept != nil
	s.work.Go(func() {
		stored := !f.title.Live && s.keep(f)
		s.mu.Lock()
		defer s.mu.Unlock()
		if f.kept != nil && !insisted && !stored {
			s.finish(f)
			return
		}
		f.settled, f.stored = true, stored
		if f.wake(); f.title.Stack != nil {
			s.stack(f.title, f.start)
		}
		f.title.sweep()
		s.release(f.title)
	})
}

// insist has a fill's block cached whatever the policy would say, or has said.
func (s *Supply) insist(f *fill) {
	if f.kept != nil {
		return
	}
	if f.kept = make(chan struct{}); f.stored {
		f.wake()
	} else if f.settled {
		f.settled = false
		s.finish(f)
	}
}

func (f *fill) wake() {
	if f.kept != nil {
		close(f.kept)
	}
}

// fail ends a fill whose block will never be whole.
func (s *Supply) fail(f *fill, err error) {
	f.finished = true
	f.block.Fail(err)
	f.wake()
	if f.title.fills[f.fillKey] == f {
		delete(f.title.fills, f.fillKey)
	}
	s.release(f.title)
}

// sweep drops the fills that no head has use for, and lets idle fetchers see
// whether they still have any.
func (t *title) sweep() {
	for key, f := range t.fills {
		switch {
		case f.fetcher != nil && !f.finished:
			f.fetcher.nudge()
		case f.settled && (f.stored && f.claimed || !t.hasHeadNear(f)):
			delete(t.fills, key)
		}
	}
}

// hasHeadNear reports whether a head may soon ask for a whole fill: one that
// approaches it, or one just behind a head that has passed it.
func (t *title) hasHeadNear(f *fill) bool {
	span, _ := f.block.Span()
	if t.Live && !t.stale {
		return span.End.Time > t.newest().Time-window/2
	} else if t.Stack != nil {
		return f.lingers
	}
	for h := range t.heads {
		usable := h.title == t && (f.version == h.version || f.version == original)
		if usable && h.position.Time > span.Start.Time-window && h.position.Time < span.End.Time+window/2 {
			return true
		}
	}
	return false
}

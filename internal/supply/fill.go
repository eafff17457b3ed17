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

	// Of a fetched block.
	fetcher *fetcher
	needed  bool // it is to be finished, not only read past
	claimed bool // a head has been given it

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
	s.work.Go(func() {
		stored := !f.title.Live && s.keep(f)
		s.mu.Lock()
		defer s.mu.Unlock()
		f.settled, f.stored = true, stored
		f.title.sweep()
		s.release(f.title)
	})
}

// fail ends a fill whose block will never be whole.
func (s *Supply) fail(f *fill, err error) {
	f.finished = true
	f.block.Fail(err)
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
	}
	for h := range t.heads {
		usable := h.title == t && (f.version == h.version || f.version == original)
		if usable && h.position.Time > span.Start.Time-window && h.position.Time < span.End.Time+window/2 {
			return true
		}
	}
	return false
}

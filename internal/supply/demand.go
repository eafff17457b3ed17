package supply

import (
	"errors"
	"slices"
	"time"

	"github.com/transcache/transcache/media"
)

// idleFetch is how long an origin that can wait is kept open for the next block.
const idleFetch = 30 * time.Second

// errUnneeded ends a reading whose next block nobody needs.
var errUnneeded = errors.New("no longer needed")

// nudge has a waiting fetcher look again at whether it is needed.
func (r *fetcher) nudge() {
	if r.title.Live && r.title.stale {
		r.cancel() // it may be waiting for the source to come back
	}
	select {
	case r.nudged <- struct{}{}:
	default:
	}
}

func (r *fetcher) hasNeed() bool {
	if r.title.Live {
		return !r.title.stale
	}
	return r.landing != nil || slices.ContainsFunc(r.fills, func(f *fill) bool { return f.needed })
}

// hasViewer reports whether a head that is playing needs the first unfinished block.
func (r *fetcher) hasViewer() bool {
	for h := range r.title.heads {
		if h.title == r.title && h.playing && len(r.fills) > 0 && (h.position.Time-r.fills[0].start.Time).Abs() < window {
			return true
		}
	}
	return false
}

// awaitNeed returns nil when there is reason to read on. An origin that can
// wait is kept open while a head approaches the block that it has begun.
func (r *fetcher) awaitNeed() error {
	s := r.supply
	var idle <-chan time.Time
	for expired := false; ; {
		s.mu.Lock()
		if r.hasNeed() {
			s.mu.Unlock()
			return s.ctx.Err()
		}
		if expired || r.title.mount.Load().Paced() || len(r.fills) == 0 || !s.approached(r.title, r.fills[0].start, true) {
			r.failFills(errUnneeded) // under this lock, before anyone can need them
			s.mu.Unlock()
			return errUnneeded
		}
		s.mu.Unlock()
		if idle == nil {
			idle = time.After(idleFetch)
		}
		select {
		case <-r.nudged:
		case <-idle:
			expired = true
		case <-s.ctx.Done():
			return s.ctx.Err()
		}
	}
}

// approached reports whether a head will soon need the origin for a block.
func (s *Supply) approached(t *title, start media.Boundary, evenPaused bool) bool {
	for h := range t.heads {
		if (evenPaused || !h.paused) && h.approaches(t, start) {
			if route, _ := s.route(t, h.version, start); route.Origin {
				return true
			}
		}
	}
	return false
}

package supply

import (
	"cmp"
	"context"
	"errors"
	"math"
	"time"

	"github.com/transcache/transcache/media"
)

// ErrNoRoom means that a block was made and the cache could not take it.
var ErrNoRoom = errors.New("the cache has no room for it, or cannot be written")

// Warming asks for a stretch of a title to be cached.
type Warming struct {
	Path     string
	Versions []int
	Stretch
	// Step is told how far all versions are cached, and what that last step cost
	// the origin. The next waits for it.
	Step func(reached time.Duration, fetched int64)
}

// Warm caches blocks whatever the policy thinks of them. Any viewer's work goes
// before its own.
func (s *Supply) Warm(ctx context.Context, w Warming) error {
	var warmers []*warmer
	for _, version := range w.Versions {
		h, err := s.Open(ctx, w.Path)
		if err != nil {
			return err
		}
		defer h.Close()
		h.Steady()
		h.quiet, h.wanted = true, version
		start, err := h.Locate(ctx, w.From)
		if err != nil {
			return err
		}
		h.Move(version, start)
		warmers = append(warmers, &warmer{head: h, span: media.Span{End: start}})
	}
	// The versions go in step, so that each block is decoded once, and several
	// blocks are under way so that every idle core has one.
	depth := int(math.Ceil(s.settings().Cores()))
	if s.parts.Cluster != nil {
		depth += s.parts.Cluster.Slots()
	}
	for {
		reached, fetched := time.Duration(math.MaxInt64), int64(0)
		for _, step := range []func(*warmer) error{
			func(v *warmer) error { return v.ask(w.Until) },
			func(v *warmer) error { return v.follow(ctx, w.Until, depth) },
		} {
			for _, v := range warmers {
				if err := step(v); err != nil {
					return err
				}
			}
		}
		for _, v := range warmers {
			if len(v.pending) > 0 {
				reached = min(reached, v.pending[0].start)
			} else if !v.ended(w.Until) {
				reached = min(reached, v.span.End.Time)
			}
			fetched, v.fetched = max(fetched, v.fetched), 0
		}
		if w.Step(min(reached, w.Until), fetched); reached == math.MaxInt64 {
			return nil
		}
	}
}

// warmer takes one version through a warming.
type warmer struct {
	head    *Head
	span    media.Span   // of the last block whose end is known
	block   *media.Block // asked for since, if any
	missed  bool         // that block needs the origin
	pending []warmed
	fetched int64
}

// warmed is a block that is under way.
type warmed struct {
	start time.Duration
	kept  func(context.Context) error
}

func (v *warmer) ended(until time.Duration) bool { return v.span.Last || v.span.End.Time >= until }

// ask asks for the next block that is not cached.
func (v *warmer) ask(until time.Duration) (err error) {
	if v.ended(until) {
		return nil
	}
	h, start := v.head, v.span.End
	s, t := h.supply, h.title
	if e, ok := t.shelf.Find(t.keys[h.version], start); ok {
		s.mu.Lock()
		defer s.mu.Unlock()
		v.span, h.position = e.Span, e.End
		return nil
	}
	var result media.Result
	if v.block, result, err = h.Block(Want{Start: start, Deadline: time.Now().Add(idleDeadline), Keep: true}); err != nil {
		return err
	}
	v.pending, v.missed = append(v.pending, warmed{start.Time, h.keep(v.block, start)}), result == media.Miss
	return nil
}

// keep has the block that was just asked for cached, and returns a wait for that.
func (h *Head) keep(b *media.Block, start media.Boundary) func(context.Context) error {
	s, t := h.supply, h.title
	s.mu.Lock()
	defer s.mu.Unlock()
	f := t.fills[fillKey{h.version, start}]
	if f == nil || f.block != b {
		return b.Await // it is cached already, or is whole only once another node has cached it
	}
	s.insist(f)
	return func(ctx context.Context) error {
		select {
		case <-f.kept:
		case <-ctx.Done():
			return context.Cause(ctx)
		}
		if _, ok := t.shelf.Find(t.keys[f.version], start); !ok {
			return cmp.Or(b.Err(), ErrNoRoom)
		}
		return nil
	}
}

// follow waits for the end of the block that was asked for, and for all but
// depth of those under way to be stored.
func (v *warmer) follow(ctx context.Context, until time.Duration, depth int) (err error) {
	if v.block != nil {
		if v.span, err = v.block.AwaitSpan(ctx); err != nil {
			return err
		}
		if v.block = nil; v.missed {
			v.fetched = v.head.OriginalBytes(v.span)
		}
	}
	for len(v.pending) >= depth || len(v.pending) > 0 && v.ended(until) {
		if err := v.pending[0].kept(ctx); err != nil {
			return err
		}
		v.pending = v.pending[1:]
	}
	return context.Cause(ctx)
}

package supply

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/transcache/transcache/media"
)

// seekTolerance lets a rounded time find the keyframe that it stands for.
const seekTolerance = time.Millisecond

// landing is a fetcher's search for the boundary before a time.
type landing struct {
	target   time.Duration
	done     chan struct{}
	boundary media.Boundary
	err      error
}

// land takes the first keyframe of a reading as the answer. One in the first
// second belongs to the block that starts the title.
func (l *landing) land(key media.Boundary) media.Boundary {
	if media.Second(key.Time) > 0 {
		l.boundary = key
	}
	return l.boundary
}

// Locate returns the start of the block that plays at a time. If no version
// has that block it asks the origin, and the answer begins the block's fetch.
// In a live title it returns the newest.
func (h *Head) Locate(ctx context.Context, at time.Duration) (media.Boundary, error) {
	s := h.supply
	s.mu.Lock()
	w := h.choose(h.wanted, at)
	if w.title.Live {
		defer s.mu.Unlock()
		return w.title.newest(), nil
	}
	s.mu.Unlock()
	if duration := h.Title().Duration; at < 0 || at > duration+seekTolerance {
		return media.Boundary{}, fmt.Errorf("%w: %v, and the title lasts %v", media.ErrOutOfRange, at, duration)
	}
	return h.locate(ctx, w, at)
}

func (h *Head) locate(ctx context.Context, w way, at time.Duration) (media.Boundary, error) {
	s, t := h.supply, w.title
	if media.Second(at+seekTolerance) > 0 && h.asksAbroad(t) {
		a, err := h.ask(ctx, w, Question{Kind: askBoundary, At: at})
		return a.Start, err
	}
	if at = min(at+seekTolerance, t.Duration-seekTolerance); media.Second(at) == 0 {
		return media.Boundary{}, nil
	}
	return share(ctx, s, fmt.Sprint("locate ", t.id, at), func() (media.Boundary, error) {
		s.mu.Lock()
		start, err := t.locate(at)
		if !errors.Is(err, media.ErrPending) {
			s.mu.Unlock()
			return start, err
		}
		r, l := s.newFetcher(t, w.version), &landing{target: at, done: make(chan struct{})}
		r.landing = l
		s.work.Go(r.run)
		s.mu.Unlock()
		<-l.done
		return l.boundary, l.err
	})
}

// locate looks for the block at a time among those that exist. The error is
// [media.ErrPending] if only the origin can tell.
func (t *title) locate(at time.Duration) (media.Boundary, error) {
	for _, span := range t.spans(at-2*seekTolerance, at) {
		switch {
		case span.Start.Time <= at && (at < span.End.Time || span.Last):
			return span.Start, nil
		case span.End.Time <= at && span.End.Print != 0:
			return span.End, nil
		}
	}
	if t.stale {
		return media.Boundary{}, media.ErrChanged
	}
	return media.Boundary{}, media.ErrPending
}

// spans returns the spans of the blocks, cached or being filled, that touch a
// stretch of time. A block whose end is unknown ends where it starts.
func (t *title) spans(from, to time.Duration) []media.Span {
	spans := t.shelf.Spans(from, to)
	for _, f := range t.fills {
		span, err := f.block.Span()
		if err != nil {
			span.End = span.Start
		}
		if span.Start.Time <= to && span.End.Time >= from {
			spans = append(spans, span)
		}
	}
	return spans
}

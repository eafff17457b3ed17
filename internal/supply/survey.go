package supply

import (
	"cmp"
	"context"
	"errors"
	"image"
	"math"
	"slices"
	"time"

	"github.com/transcache/transcache/internal/origin"
	"github.com/transcache/transcache/media"
	"github.com/transcache/transcache/transcoder"
)

// Stretch is a part of a title's timeline.
type Stretch struct{ From, Until time.Duration }

// Stock is where a version's blocks are, and what it costs to get more.
type Stock struct {
	Cached, Fetching, Transcoding []Stretch
	// Costs are the edges of the relation graph that lead to it.
	Costs []Cost
}

// Cost is the time that it takes to get a second of a version.
type Cost struct {
	// From numbers the version that it is made from, or is -1 for the origin.
	From     int
	Seconds  float64
	Measured bool
}

// Stock surveys a version, in all its renditions.
func (h *Head) Stock(version int) (stock Stock) {
	h.supply.mu.Lock()
	ways := h.ways(version)
	for _, w := range ways {
		for _, f := range w.title.fills {
			span, err := f.block.Span()
			if err != nil {
				span.End.Time = span.Start.Time + time.Second
			}
			switch stretch := (Stretch{span.Start.Time, span.End.Time}); {
			case f.version != w.version || f.finished:
			case f.job != nil:
				stock.Transcoding = append(stock.Transcoding, stretch)
			case f.needed:
				stock.Fetching = append(stock.Fetching, stretch)
			}
		}
	}
	if w := ways[0]; w.version == original {
		stock.Costs = []Cost{{-1, w.title.graph.Fetch[original], w.title.fetched}}
	}
	h.supply.mu.Unlock()

	for w, from := ways[0], 0; from < w.version; from++ {
		if cost := w.title.ladder.Cost(from, w.version); !math.IsInf(cost, 1) {
			stock.Costs = append(stock.Costs, Cost{from, cost, w.title.ladder.Measured(from, w.version)})
		}
	}
	for _, w := range ways {
		for _, e := range w.title.shelf.Between(w.title.keys[w.version], 0, math.MaxInt64) {
			stock.Cached = append(stock.Cached, Stretch{e.Start.Time, e.End.Time})
		}
	}
	return Stock{joined(stock.Cached), joined(stock.Fetching), joined(stock.Transcoding), stock.Costs}
}

func joined(stretches []Stretch) (all []Stretch) {
	slices.SortFunc(stretches, func(a, b Stretch) int { return cmp.Compare(a.From, b.From) })
	for _, s := range stretches {
		if last := len(all) - 1; last >= 0 && s.From <= all[last].Until {
			all[last].Until = max(all[last].Until, s.Until)
		} else {
			all = append(all, s)
		}
	}
	return all
}

// CachedAt reports whether a version's block at a time is in the cache.
func (h *Head) CachedAt(version int, at time.Duration) bool {
	h.supply.mu.Lock()
	defer h.supply.mu.Unlock()
	return h.supply.resultAt(h.choose(version, at), at) == media.Exact
}

// Keyframes returns about when a version's blocks start, as far as that can be
// known without reading them: from the cache if it has all, or a file's index.
func (h *Head) Keyframes(ctx context.Context, version int) (times []time.Duration) {
	h.supply.mu.Lock()
	t := h.choose(version, 0).title
	h.supply.mu.Unlock()
	for _, key := range t.keys {
		if run, _ := t.shelf.Run(key, media.Boundary{}); run.Last {
			for _, e := range t.shelf.Between(key, 0, math.MaxInt64) {
				times = append(times, e.Start.Time)
			}
			return times
		}
	}
	if known := t.keyframes.Load(); known != nil {
		return *known
	}
	if indexed, ok := t.mount.Load().Origin.(origin.Indexed); ok {
		var err error
		if times, err = indexed.Keyframes(ctx, t.Title); err == nil {
			t.keyframes.Store(&times)
		}
	}
	return times
}

// Picture returns the first picture of the block at a time, no wider than width.
func (h *Head) Picture(ctx context.Context, at time.Duration, width int) (picture *image.YCbCr, err error) {
	h.quiet, h.wanted = true, original
	start, err := h.Locate(ctx, at)
	if err != nil {
		return nil, err
	}
	h.Move(original, start)
	block, _, err := h.Block(Want{Start: start})
	if err != nil {
		return nil, err
	}
	shown := h.versions[len(h.titles[0].keys)-1].Video // upright, and of square pixels
	width = min(width, shown.Width) &^ 1
	size := image.Rect(0, 0, width, max(width*shown.Height/shown.Width&^1, 2))
	enough := errors.New("one picture is enough")
	const urgency = 10 * time.Second // behind all that viewers need
	err = h.supply.parts.Pool.Decode(ctx, transcoder.Decoding{
		In: block, From: h.title.Video, Width: size.Dx(), Height: size.Dy(), Deadline: time.Now().Add(urgency),
	}, func(f media.Frame) error {
		picture = image.NewYCbCr(size, image.YCbCrSubsampleRatio420)
		rest := f.Data[copy(picture.Y, f.Data):]
		copy(picture.Cr, rest[copy(picture.Cb, rest):])
		return enough
	})
	if picture != nil {
		return picture, nil
	}
	return nil, cmp.Or(err, media.ErrOutOfRange)
}

package supply

import (
	"cmp"
	"context"
	"math"
	"slices"
	"time"

	"github.com/transcache/transcache/internal/origin"
	"github.com/transcache/transcache/media"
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
func (h *Head) Stock(ctx context.Context, version int) (stock Stock) {
	if w := h.model(version); h.asksAbroad(w.title) {
		a, _ := h.ask(ctx, w, Question{Kind: askStock}) // if the holder fails, nothing is to be had of it
		return a.Stock
	}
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
	w := h.choose(version, at)
	abroad := w.title.abroad.outlook(w.title.keys[w.version], media.Boundary{Time: at}, outlook{})
	return h.supply.resultAt(w, at) == media.Exact || abroad.own.at.Time > at
}

// Keyframes returns about when a version's blocks start, as far as that can be
// known without reading them: from the cache if it has all, or a file's index.
func (h *Head) Keyframes(ctx context.Context, version int) (times []time.Duration) {
	h.supply.mu.Lock()
	w := h.choose(version, 0)
	h.supply.mu.Unlock()
	t := w.title
	if h.asksAbroad(t) {
		a, _ := h.ask(ctx, w, Question{Kind: askKeyframes}) // none are needed
		return a.Keyframes
	}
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

package supply

import (
	"cmp"
	"math"
	"sync/atomic"
	"time"

	"github.com/transcache/transcache/cachestore"
	"github.com/transcache/transcache/internal/origin"
	"github.com/transcache/transcache/media"
	"github.com/transcache/transcache/policies"
	"github.com/transcache/transcache/transcoder"
)

// original numbers the version that the origin holds.
const original = 0

// title is what the supply knows of a title while it is cached or in use.
type title struct {
	*media.Title
	id     uint64
	mount  atomic.Pointer[origin.Mount] // nil if its origin is no longer configured
	shelf  *cachestore.Shelf
	ladder *transcoder.Ladder
	keys   []string // of the versions

	keyframes atomic.Pointer[[]time.Duration] // of its file's index, once asked for

	graph   policies.Graph
	fetched bool      // the graph's cost of fetching is measured
	checked time.Time // against the origin
	stale   bool      // the origin has another title by this name, or none
	heads   map[*Head]struct{}
	fills   map[fillKey]*fill
	abroad  abroad
}

// titleName is an origin's ID and a name under it.
type titleName = cachestore.Pin

func (t *title) name() titleName { return titleName{Origin: t.Origin, Name: t.Name} }

func (t *title) path() string {
	if m := t.mount.Load(); m != nil {
		return m.Path(t.Name)
	}
	return t.Name
}

// versionName is empty for an original that cannot be played.
func (t *title) versionName(version int) string { return cmp.Or(t.ladder.Versions()[version].Names...) }

func (s *Supply) addTitle(shelf *cachestore.Shelf) *title {
	t := &title{
		Title: shelf.Title(), id: shelf.Title().ID(), shelf: shelf,
		ladder: s.parts.Pool.Ladder(shelf.Title(), s.settings().Ladder),
		heads:  map[*Head]struct{}{}, fills: map[fillKey]*fill{},
	}
	versions := t.ladder.Versions()
	for _, v := range versions {
		t.keys = append(t.keys, v.Key())
	}
	if t.Stack != nil {
		t.graph = layeredGraph(t.Title)
	} else {
		t.drawGraph()
	}
	s.titles[t.id] = t
	t.mount.Store(s.Origins().WithID(t.Origin))
	return t
}

// drawGraph gives the relation graph its first guesses.
func (t *title) drawGraph() {
	versions := t.ladder.Versions()
	t.graph.Duration = t.Duration
	for _, v := range versions {
		t.graph.Rate = append(t.graph.Rate, nominalBitrate(v.Formats)/8)
		t.graph.Fetch = append(t.graph.Fetch, math.Inf(1))
		t.graph.Transcode = append(t.graph.Transcode, make([]float64, len(versions)))
	}
	const firstFetchCost = 0.5
	t.graph.Fetch[original] = firstFetchCost
	t.updateEdges()
}

// makeCurrent has a title's name stand for it.
func (s *Supply) makeCurrent(t *title) {
	if old := s.current[t.name()]; old != nil {
		s.retire(old)
	}
	s.current[t.name()] = t
}

// retire closes a title to new viewers. Those who have it keep what is cached
// of it, until the last one leaves.
func (s *Supply) retire(t *title) {
	t.stale = true
	if s.current[t.name()] == t {
		delete(s.current, t.name())
	}
	s.release(t)
}

// leave takes a head off a title.
func (s *Supply) leave(t *title, h *Head) {
	if delete(t.heads, h); t.Live && len(t.heads) == 0 {
		s.retire(t) // its next viewer begins another timeline
	}
	t.sweep()
	s.release(t)
}

// release forgets a title that is neither in use nor worth keeping.
func (s *Supply) release(t *title) {
	switch {
	case len(t.heads) > 0 || len(t.fills) > 0 || s.titles[t.id] != t:
	case t.shelf.Empty():
		delete(s.titles, t.id)
		if s.current[t.name()] == t {
			delete(s.current, t.name())
		}
	case t.stale:
		s.work.Go(func() { s.purge(t) })
	}
}

func (t *title) key(version int, at time.Duration) policies.Key {
	return policies.Key{Title: t.id, Segment: media.SegmentAt(at), Version: int8(version)}
}

// updateEdges brings the transcoder's measurements into the relation graph.
func (t *title) updateEdges() {
	for from, edges := range t.graph.Transcode {
		for to := range edges {
			edges[to] = t.ladder.Cost(from, to)
		}
	}
}

// measureFetch brings a block from the origin into the relation graph.
func (t *title) measureFetch(version int, b *media.Block, took time.Duration) {
	span, _ := b.Span()
	const settling = 20 * time.Second
	weight := 1 - math.Exp(-float64(span.Duration())/float64(settling))
	seconds := span.Duration().Seconds()
	t.fetched = true
	t.graph.Fetch[version] += weight * (took.Seconds()/seconds - t.graph.Fetch[version])
	if t.Video != nil && t.Video.Bitrate == 0 && t.Stack == nil {
		t.graph.Rate[original] += weight * (float64(b.Bytes())/seconds - t.graph.Rate[original])
	}
}

// nominalBitrate is the stated rate, or a generous guess where there is none.
func nominalBitrate(f media.Formats) float64 {
	const bitsPerPixel, bitsPerChannel = 0.12, 64_000
	var rate float64
	if v := f.Video; v != nil {
		if rate = float64(v.Bitrate); rate == 0 {
			rate = bitsPerPixel * float64(v.Width*v.Height) * v.FPS
		}
	}
	if a := f.Audio; a != nil && a.Bitrate > 0 {
		rate += float64(a.Bitrate)
	} else if a != nil {
		rate += float64(bitsPerChannel * a.Channels)
	}
	return rate
}

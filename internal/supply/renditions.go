package supply

import (
	"cmp"
	"slices"
	"time"

	"github.com/transcache/transcache/media"
)

// renditions are the files in which an origin holds one title at several bit
// rates; most titles have one. Each is cached by itself, with boundaries of its
// own, and a head takes each block from the one where it costs least.
type renditions struct {
	titles []*title // the first gives its versions to the whole
	// versions are the first's, and then those of lighter.
	versions []media.Version
	lighter  []way          // renditions that are below the whole ladder
	told     *media.Formats // what the player expects, once it has been told
}

// way is a version of a rendition.
type way struct {
	title   *title
	version int
}

func (w way) formats() *media.Version { return &w.title.ladder.Versions()[w.version] }

func (w way) bitrate() float64 { return 8 * w.title.graph.Rate[w.version] }

// newRenditions orders titles by their rates, except for the first if it is fixed.
func newRenditions(titles []*title, fixed bool) renditions {
	sorted := titles
	if fixed {
		sorted = titles[1:]
	}
	slices.SortFunc(sorted, func(a, b *title) int { return cmp.Compare(b.graph.Rate[original], a.graph.Rate[original]) })
	r := renditions{titles: titles, versions: titles[0].ladder.Versions()}
	for _, t := range titles[1:] {
		w := way{t, original}
		if v := *w.formats(); len(v.Names) > 0 && w.bitrate() < nearlyAs*r.model(len(r.versions)-1).bitrate() {
			v.Names = []string{t.Name}
			r.versions, r.lighter = append(slices.Clip(r.versions), v), append(r.lighter, w)
		}
	}
	return r
}

// model returns the way that defines a version.
func (r *renditions) model(version int) way {
	if own := len(r.titles[0].keys); version >= own {
		return r.lighter[version-own]
	}
	return way{r.titles[0], version}
}

// A rendition serves a version if it gives a picture of its size, at from
// nearlyAs to noMoreThan of its rate.
const nearlyAs, noMoreThan = 0.7, 1.1

// ways returns the ways to a version. The original is one file alone.
func (r *renditions) ways(version int) []way {
	model := r.model(version)
	ways := []way{model}
	for _, t := range r.titles {
		if t == model.title || version == original || t.graph.Rate[original] < nearlyAs*model.bitrate()/8 {
			continue
		}
		for v := range t.keys {
			w := way{t, v}
			ratio := w.bitrate() / model.bitrate()
			if len(w.formats().Names) > 0 && nearlyAs <= ratio && ratio <= noMoreThan && sameSize(w.formats().Video, model.formats().Video) {
				ways = append(ways, w)
				break
			}
		}
	}
	if r.told != nil && len(ways) > 1 {
		if fit := slices.DeleteFunc(slices.Clone(ways), func(w way) bool { return !r.told.Takes(w.formats().Formats) }); len(fit) > 0 {
			return fit
		}
	}
	return ways
}

func sameSize(a, b *media.VideoFormat) bool {
	return a == nil && b == nil || a != nil && b != nil && a.Codec == b.Codec && min(a.Width, a.Height) == min(b.Width, b.Height)
}

// Takes reports, for each track, whether a version's frames can follow those
// of the head's first.
func (h *Head) Takes(version int) (takes [media.Tracks]bool) {
	h.supply.mu.Lock()
	defer h.supply.mu.Unlock()
	for t := range media.Tracks {
		takes[t] = h.told.TakesTrack(t, h.ways(version)[0].formats().Formats)
	}
	return takes
}

// choose returns the way by which to get a version at a time: the head's own
// for as long as that spares the origin, else one that is cached, and else the
// one that the origin sends the fewest bytes for.
func (h *Head) choose(version int, at time.Duration) way {
	if len(h.titles) == 1 {
		return way{h.titles[0], version}
	}
	cost := func(w way) float64 {
		switch result := h.supply.resultAt(w, at); {
		case result == media.Miss, h.steady:
			return 3 + w.title.graph.Rate[original]
		case w == h.way && h.playing:
			return 0
		case result == media.Exact:
			return 1
		default:
			return 2
		}
	}
	return slices.MinFunc(h.ways(version), func(a, b way) int { return cmp.Compare(cost(a), cost(b)) })
}

// resultAt says where the block at a time would come from.
func (s *Supply) resultAt(w way, at time.Duration) media.Result {
	start, err := w.title.locate(at + seekTolerance)
	if err != nil {
		return media.Miss
	}
	fetched := w.title.fills[fillKey{original, start}]
	switch route, _ := s.route(w.title, w.version, start); {
	case route.Origin && (fetched == nil || !fetched.needed):
		return media.Miss
	case int(route.From) == w.version:
		return media.Exact
	default:
		return media.Transcode
	}
}

package supply

import (
	"context"
	"fmt"
	"hash/crc32"
	"slices"

	"github.com/transcache/transcache/media"
	"github.com/transcache/transcache/policies"
)

// Head is one caller's place in a title. The supply keeps what is cached ahead
// of it, and works ahead only for heads that are moving. One goroutine at a
// time may use it, but any may call Need.
type Head struct {
	supply *Supply
	path   string
	renditions

	// The way by which it gets the version that it wants. Its title is nil until Move.
	way
	wanted    int
	position  media.Boundary // of the latest block asked for
	adrift    bool           // position may be a boundary of another rendition
	paused    bool
	steady    bool         // it takes each version from one rendition
	quiet     bool         // it is no viewer, for the policy to learn from
	playing   bool         // its viewer has begun to play since it was moved
	asked     []*job       // unfinished, as far as is known
	requested policies.Key // the segment that the policy last heard of
	loans     loans
}

func (s *Supply) newHead(path string, r renditions) *Head {
	s.heads++
	h := &Head{supply: s, path: path, renditions: r, loans: loans{head: s.heads}}
	for _, t := range r.titles {
		t.heads[h] = struct{}{}
	}
	return h
}

// Twin returns a second head on the same blocks, which the caller must close.
// It returns nil if the title has renditions, whose blocks need not line up.
func (h *Head) Twin() *Head {
	if len(h.titles) > 1 {
		return nil
	}
	h.supply.mu.Lock()
	defer h.supply.mu.Unlock()
	return h.supply.newHead(h.path, h.renditions)
}

// Path returns the path by which the title was opened.
func (h *Head) Path() string { return h.path }

// Title returns the title's description.
func (h *Head) Title() *media.Title { return h.titles[0].Title }

// Versions returns the title's versions, best first. Their positions number
// them. The caller must not modify them.
func (h *Head) Versions() []media.Version { return h.versions }

// Formats returns what a player must be told about the version that the head
// was moved to. From then on it takes only renditions whose frames fit that.
func (h *Head) Formats(ctx context.Context) (media.Formats, error) {
	formats, err := h.title.ladder.Formats(ctx, h.version)
	h.supply.mu.Lock()
	defer h.supply.mu.Unlock()
	if !h.steady {
		h.told = &formats
	}
	return formats, err
}

// Steady has the head take each version from the same rendition whatever is
// cached, so that its blocks can be named. It must come before Move.
func (h *Head) Steady() { h.steady = true }

// Describe returns the formats of a version for a steady head, and a name for
// its blocks that changes if their title or their encoding does.
func (h *Head) Describe(ctx context.Context, version int) (f media.Formats, identity string, err error) {
	h.supply.mu.Lock()
	w := h.choose(version, 0)
	h.supply.mu.Unlock()
	f, err = w.title.ladder.Formats(ctx, w.version)
	return f, fmt.Sprintf("%016x%08x", w.title.id, crc32.ChecksumIEEE([]byte(w.title.keys[w.version]))), err
}

// Cost returns the cores that it takes to make a version from what the origin has.
func (h *Head) Cost(version int) float64 {
	w := h.model(version)
	if d := w.title.Derived; d != nil {
		return d.Cores + w.title.ladder.Cost(original, w.version)
	}
	return w.title.ladder.Cost(original, w.version)
}

// Bitrate returns a version's mean rate in bits a second.
func (h *Head) Bitrate(version int) float64 {
	h.supply.mu.Lock()
	defer h.supply.mu.Unlock()
	return h.model(version).bitrate()
}

// OriginalBytes returns the size of a block in the original, or an estimate if
// that is not cached.
func (h *Head) OriginalBytes(span media.Span) int64 {
	t := h.titles[0]
	if e, ok := t.shelf.Find(t.keys[original], span.Start); ok {
		return e.Size
	}
	return int64(h.Bitrate(original) / 8 * span.Duration().Seconds())
}

// Move puts the head at a boundary of a version, and gives up the blocks that
// it had asked for.
func (h *Head) Move(version int, to media.Boundary) {
	h.supply.mu.Lock()
	defer h.supply.mu.Unlock()
	h.abandon()
	h.position, h.paused, h.playing, h.requested = to, false, false, policies.Key{}
	h.change(version)
}

// Change makes the blocks that are asked for from now on those of a version.
// The first of them may lie behind the head.
func (h *Head) Change(version int) {
	h.supply.mu.Lock()
	defer h.supply.mu.Unlock()
	h.change(version)
}

func (h *Head) change(version int) {
	h.wanted, h.adrift = version, len(h.titles) > 1
	h.take(h.choose(version, h.position.Time))
}

// take puts the head on a way.
func (h *Head) take(w way) {
	left := h.title
	if h.way = w; left != nil && left != w.title {
		left.sweep()
	}
	h.title.sweep()
}

// SetPaused stops or allows fetching beyond the blocks asked for.
func (h *Head) SetPaused(paused bool) {
	h.supply.mu.Lock()
	defer h.supply.mu.Unlock()
	h.paused, h.playing = paused, true
}

// Close gives up the head's place.
func (h *Head) Close() {
	h.supply.mu.Lock()
	defer h.supply.mu.Unlock()
	h.abandon()
	for _, t := range h.titles {
		h.takeLeave(t)
		h.supply.leave(t, h)
	}
}

// join makes the head one of those for whom a transcode is being done.
func (h *Head) join(j *job, w Want) {
	h.asked = slices.DeleteFunc(h.asked, func(j *job) bool { return j.finished })
	if !j.finished {
		h.asked = append(h.asked, j)
		h.supply.adopt(j, w.Deadline)
	}
}

func (h *Head) abandon() {
	for _, j := range h.asked {
		if j.askers--; j.askers == 0 && !j.finished {
			h.supply.orphan(j)
		}
	}
	h.asked = nil
	h.loans.giveUp()
}

// approaches reports whether the head will soon come to a block of a title.
func (h *Head) approaches(t *title, start media.Boundary) bool {
	return h.title == t && h.position.Time <= start.Time && start.Time < h.position.Time+window
}

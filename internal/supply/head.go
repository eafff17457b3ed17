package supply

import (
	"context"
	"slices"
	"time"

	"github.com/transcache/transcache/media"
	"github.com/transcache/transcache/policies"
)

// Head is one caller's place in a title. The supply keeps what is cached ahead
// of it, and works ahead only for heads that are moving. One goroutine at a
// time may use it, but any may call Need.
type Head struct {
	supply *Supply
	title  *title

	placed    bool // Move has been called
	version   int
	position  media.Boundary // of the latest block asked for
	paused    bool
	asked     []*fill      // unfinished, as far as is known
	requested policies.Key // the segment that the policy last heard of
}

func (s *Supply) newHead(t *title) *Head {
	h := &Head{supply: s, title: t}
	t.heads[h] = struct{}{}
	return h
}

// Title returns the title's description.
func (h *Head) Title() *media.Title { return h.title.Title }

// Versions returns the title's versions, best first. Their positions number
// them. The caller must not modify them.
func (h *Head) Versions() []media.Version { return h.title.ladder.Versions() }

// Formats returns what a player must be told about a version.
func (h *Head) Formats(ctx context.Context, version int) (media.Formats, error) {
	return h.title.ladder.Formats(ctx, version)
}

// Bitrate returns a version's mean rate in bits a second.
func (h *Head) Bitrate(version int) float64 {
	h.supply.mu.Lock()
	defer h.supply.mu.Unlock()
	return 8 * h.title.graph.Rate[version]
}

// OriginalBytes returns the size of a block in the original, or an estimate if
// that is not cached.
func (h *Head) OriginalBytes(span media.Span) int64 {
	if e, ok := h.title.shelf.Find(h.title.keys[original], span.Start); ok {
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
	h.placed, h.version, h.position, h.paused = true, version, to, false
	h.requested = policies.Key{}
	h.title.sweep()
}

// SetPaused stops or allows fetching beyond the blocks asked for.
func (h *Head) SetPaused(paused bool) {
	h.supply.mu.Lock()
	defer h.supply.mu.Unlock()
	h.paused = paused
}

// Close gives up the head's place.
func (h *Head) Close() {
	h.supply.mu.Lock()
	defer h.supply.mu.Unlock()
	h.abandon()
	delete(h.title.heads, h)
	h.title.sweep()
	h.supply.release(h.title)
}

// join makes the head one of those for whom a transcode is being done.
func (h *Head) join(f *fill, deadline time.Time) {
	h.asked = slices.DeleteFunc(h.asked, func(f *fill) bool { return f.finished })
	if !f.finished {
		h.asked = append(h.asked, f)
		h.supply.adopt(f, deadline)
	}
}

func (h *Head) abandon() {
	for _, f := range h.asked {
		if f.askers--; f.askers == 0 && !f.finished {
			h.supply.orphan(f)
		}
	}
	h.asked = nil
}

package supply

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/transcache/transcache/media"
	"github.com/transcache/transcache/transcoder"
)

// Cluster is one more supplier of blocks. One node holds the lease on a title,
// and alone fetches, transcodes and caches it; the others borrow from that one.
type Cluster interface {
	// Ours reports, without waiting, whether this node is to see to a title itself.
	Ours(lease string) bool
	// Ask gets the answer of the lease's holder, which may turn out to be this node
	// or change meanwhile. It tells each answer, and returns once out, if any, is whole.
	Ask(ctx context.Context, q Question, out *media.Block, tell func(Answer)) error
	// AskAll gets the answers of all other nodes.
	AskAll(ctx context.Context, q Question) ([]Answer, error)
	// Transcode runs a job on a core that is free.
	Transcode(ctx context.Context, t *media.Title, l *transcoder.Ladder, job transcoder.Job) error
	// Slots returns how many jobs other machines can run at once.
	Slots() int
}

// lease names the lease on a title, which a layered one shares with its stack.
func lease(name titleName) string {
	return name.Origin + "\x00" + strings.TrimSuffix(name.Name, stackSuffix)
}

func (s *Supply) ours(name titleName) bool {
	return s.parts.Cluster == nil || s.parts.Cluster.Ours(lease(name))
}

// asksAbroad is never so for a live title: each node has a timeline of its own.
func (h *Head) asksAbroad(t *title) bool {
	return !h.loans.guest && !t.Live && !h.supply.ours(t.name())
}

// openAbroad returns nil for a live title.
func (s *Supply) openAbroad(ctx context.Context, name titleName, holder *Head) (*title, error) {
	q := Question{Kind: askTitle, Name: name}
	s.mu.Lock()
	known := s.current[name]
	s.mu.Unlock()
	if q.Held = known != nil && !known.shelf.Empty(); known != nil && known.Live {
		return nil, nil
	}
	var a Answer
	if err := s.parts.Cluster.Ask(ctx, q, nil, func(told Answer) { a = told }); err != nil || a.Title.Live {
		return nil, err
	}
	s.load(a.Title.ID())
	t := s.hold(a.Title, holder)
	s.hear(t, a)
	return t, nil
}

// loans is what a head has asked of other nodes.
type loans struct {
	head  uint64
	guest bool // it stands for a head on another node
	moves int
	asked bool
	// ctx is that of the blocks asked for since the head was last moved.
	ctx    context.Context
	cancel context.CancelFunc
}

func (l *loans) giveUp() {
	if l.moves++; l.cancel != nil {
		l.cancel()
		l.ctx, l.cancel = nil, nil
	}
}

func (h *Head) question(w way, q Question) Question {
	h.loans.asked = true
	q.Name, q.Title, q.Version = w.title.name(), w.title.id, w.title.keys[w.version]
	q.Head, q.Moves, q.Quiet, q.Playing = h.loans.head, h.loans.moves, h.quiet, h.playing
	return q
}

func (h *Head) ask(ctx context.Context, w way, q Question) (a Answer, err error) {
	err = h.supply.parts.Cluster.Ask(ctx, h.question(w, q), nil, func(told Answer) { a = told })
	h.supply.hear(w.title, a)
	return a, err
}

// takeLeave frees the head's place at the holder, sooner than its silence would.
func (h *Head) takeLeave(t *title) {
	if s := h.supply; h.loans.asked && s.ctx.Err() == nil {
		q := h.question(way{t, original}, Question{Kind: askLeave})
		s.work.Go(func() { _ = s.parts.Cluster.Ask(s.ctx, q, nil, func(Answer) {}) })
	}
}

// borrows reports whether a block is to come from another node. This one may
// have it from when it was alone, or held the lease.
func (h *Head) borrows(w Want) bool {
	if !h.asksAbroad(h.title) {
		return false
	}
	_, cached := h.title.shelf.Find(h.title.keys[h.version], w.Start)
	return !cached || w.partial()
}

// borrow keeps the block in memory only, so that the nodes' disks add up.
func (h *Head) borrow(w Want) (*media.Block, media.Result) {
	s, t := h.supply, h.title
	s.mu.Lock()
	shelved := fmt.Sprint(t.keys[h.version], " ", t.abroad.purges)
	s.mu.Unlock()
	block := media.NewBlock(w.Start)
	if w.partial() {
		block = media.NewBlock(media.Boundary{Time: w.From})
	} else if held := t.shelf.Held(shelved, w.Start); held != nil && !w.Keep {
		return held, media.Exact
	}
	if h.loans.ctx == nil {
		h.loans.ctx, h.loans.cancel = context.WithCancel(s.ctx)
	}
	ctx, result := h.loans.ctx, make(chan media.Result, 1)
	q := h.question(h.way, Question{Kind: askBlock, Want: w, Untouched: !h.formats().Encoded[media.Video] && t.Derived == nil && !w.partial()})
	s.work.Go(func() {
		defer close(result)
		if err := s.parts.Cluster.Ask(ctx, q, block, func(a Answer) {
			if s.hear(t, a); len(result) == 0 {
				result <- a.Result
			}
		}); err != nil {
			block.Fail(err)
		} else if !w.partial() {
			t.shelf.Hold(shelved, block)
		}
	})
	var impatience <-chan time.Time
	if !w.Waiting { // its caller has frames to send, and a holder that has died is slow to say so
		impatience = time.After(100 * time.Millisecond)
	}
	select {
	case r := <-result:
		return block, cmp.Or(r, media.Miss)
	case <-impatience:
		return block, media.Miss
	}
}

// abroad is what a title's holder has lately said of it.
type abroad struct {
	outlooks []Outlook // the newest first
	purges   int
}

func (s *Supply) hear(t *title, a Answer) {
	const kept = 64
	s.mu.Lock()
	defer s.mu.Unlock()
	all := slices.Clone(a.Outlooks)
	for _, old := range t.abroad.outlooks {
		i := slices.IndexFunc(a.Outlooks, func(o Outlook) bool { return o.Version == old.Version && o.Own == old.Own })
		if i < 0 {
			all = append(all, old)
		} else { // it still holds from further back
			all[i].From = min(all[i].From, old.From)
		}
	}
	t.abroad.outlooks = all[:min(len(all), kept)]
}

// outlook returns the holder's, or else the one given.
func (a *abroad) outlook(version string, from media.Boundary, otherwise outlook) outlook {
	for _, o := range a.outlooks {
		if o.Version == version && o.covers(from.Time) {
			return outlook{frontier{at: o.Own.End, end: o.Own.Last}, frontier{at: o.Fetched.End, end: o.Fetched.Last}, o.Cost}
		}
	}
	return otherwise
}

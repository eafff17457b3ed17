package supply

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/transcache/transcache/cachestore"
	"github.com/transcache/transcache/internal/origin"
	"github.com/transcache/transcache/media"
)

// ErrForeign means that a node was asked about an origin or a version that its
// configuration lacks.
var ErrForeign = errors.New("the node has other origins or another ladder")

// guestLifetime is how long another node's head keeps its place without a word.
const guestLifetime = 30 * time.Second

// The kinds of question. Nodes of different releases exchange them, so they only grow.
const (
	askTitle = iota + 1
	askBoundary
	askBlock
	askKeyframes
	askStock
	askLeave
	askPurge
	askPin
)

// Question is what one node's supply asks of another's.
type Question struct {
	Kind int
	Name cachestore.Pin
	// Held says that the asker has blocks of the title, so should get a lease that is free.
	Held bool

	// Of a head on a title.
	Node           string
	Head           uint64
	Title          uint64
	Version        string
	Moves          int
	Quiet, Playing bool
	At             time.Duration
	Want           Want
	// Untouched says that any node would give the block the same pictures.
	Untouched bool

	// Of the operator, with Version.
	Path   string
	Pinned bool
}

// Lease names the lease whose holder is to answer.
func (q Question) Lease() string { return lease(q.Name) }

// Answer has the fields that its question asks for.
type Answer struct {
	Title     *media.Title
	Start     media.Boundary
	Result    media.Result
	Keyframes []time.Duration
	Stock     Stock
	Freed     int64
	Outlooks  []Outlook
	// Kept, unless it is nil, waits for a block that is to be cached. It does not travel.
	Kept func(context.Context) error
}

// Outlook is an outlook as it travels. Each span has only its end.
type Outlook struct {
	Version      string
	From         time.Duration
	Own, Fetched media.Span
	Cost         float64
}

func (o Outlook) covers(t time.Duration) bool { return o.From <= t && t <= o.Own.End.Time }

type guestKey struct {
	node        string
	head, title uint64
}

// guest is a head that stands for one on another node, so that reading ahead,
// sharing and the policy work as they do for viewers here.
type guest struct {
	mu     sync.Mutex
	head   *Head // nil once it has left
	moves  int
	expiry *time.Timer
}

// Answer answers a question here, whoever holds the lease. The block, if one is
// asked for, may still be filling.
func (s *Supply) Answer(ctx context.Context, q Question) (a Answer, block *media.Block, err error) {
	switch q.Kind {
	case askPurge:
		a.Freed, err = s.purgeHere(ctx, q.Path, q.Version)
		return a, nil, err
	case askPin:
		return a, nil, s.pinHere(ctx, q.Path, q.Pinned)
	case askLeave:
		s.dismiss(guestKey{q.Node, q.Head, q.Title})
		return a, nil, nil
	}
	g, err := s.guestFor(ctx, q)
	if err != nil {
		return a, nil, err
	}
	defer g.mu.Unlock()
	h, t := g.head, g.head.titles[0]
	version := slices.Index(t.keys, cmp.Or(q.Version, t.keys[original]))
	if version < 0 {
		return a, nil, ErrForeign
	}
	switch h.quiet = q.Quiet; q.Kind {
	case askTitle:
		a.Title = t.Title
	case askBoundary:
		a.Start, err = h.locate(ctx, way{t, version}, q.At)
	case askBlock:
		a, block, err = g.lend(q, version)
	case askKeyframes:
		a.Keyframes = h.Keyframes(ctx, version)
	case askStock:
		a.Stock = h.Stock(ctx, version)
	default:
		err = ErrForeign
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	for v := 0; v < len(t.keys) && t.Stack == nil && !t.Live; v++ {
		o := s.outlook(t, v, a.Start)
		a.Outlooks = append(a.Outlooks, Outlook{
			t.keys[v], a.Start.Time, media.Span{End: o.own.at, Last: o.own.end}, media.Span{End: o.fetched.at, Last: o.fetched.end}, o.cost,
		})
	}
	return a, block, err
}

func (g *guest) lend(q Question, version int) (a Answer, block *media.Block, err error) {
	h := g.head
	if h.title == nil || q.Moves > g.moves {
		g.moves = q.Moves
		h.Move(version, q.Want.Start)
	} else if version != h.version {
		h.Change(version)
	}
	if q.Playing {
		h.SetPaused(false)
	}
	a.Start = q.Want.Start
	if block, a.Result, err = h.Block(q.Want); err == nil && q.Want.Keep {
		a.Kept = h.keep(block, q.Want.Start)
	}
	return a, block, err
}

// guestFor returns the guest who asks a question, locked. To ask for a title is
// to check it against the origin.
func (s *Supply) guestFor(ctx context.Context, q Question) (*guest, error) {
	key := guestKey{q.Node, q.Head, q.Title}
	for {
		s.mu.Lock()
		g := s.guests[key]
		s.mu.Unlock()
		if g != nil {
			if g.mu.Lock(); g.head != nil {
				g.expiry.Reset(guestLifetime)
				return g, nil
			}
			g.mu.Unlock()
		}
		mount, holder := s.Origins().WithID(q.Name.Origin), &Head{}
		if mount == nil || origin.CheckName(cmp.Or(q.Name.Name, "itself")) != nil {
			return nil, ErrForeign
		}
		t, err := s.openHere(ctx, mount, q.Name.Name, holder, false)
		if err != nil {
			return nil, err
		}
		if key.title = cmp.Or(q.Title, t.id); !s.welcome(key, t, holder) {
			return nil, media.ErrChanged
		}
	}
}

// welcome gives a guest the holder's place, unless it came for another title.
func (s *Supply) welcome(key guestKey, t *title, holder *Head) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	defer s.leave(t, holder)
	if key.title == t.id && s.guests[key] == nil {
		g := &guest{head: s.newHead(t.path(), newRenditions([]*title{t}, true))}
		g.head.loans.guest, g.expiry = true, time.AfterFunc(guestLifetime, func() { s.expire(key) })
		s.guests[key] = g
	}
	return key.title == t.id
}

// expire dismisses a guest, unless it is silent because its blocks wait for idle time.
func (s *Supply) expire(key guestKey) {
	s.mu.Lock()
	g := s.guests[key]
	waits := g != nil && g.head.transcoding()
	if s.mu.Unlock(); waits {
		g.expiry.Reset(guestLifetime)
	} else {
		s.dismiss(key)
	}
}

func (s *Supply) dismiss(key guestKey) {
	s.mu.Lock()
	g := s.guests[key]
	delete(s.guests, key)
	s.mu.Unlock()
	if g != nil {
		g.mu.Lock()
		defer g.mu.Unlock()
		g.expiry.Stop()
		g.head.Close()
		g.head = nil
	}
}

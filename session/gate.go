// Package session is a viewer, whatever its protocol: the choice of its version,
// its admission, and the paced sending of its outgoing buffer.
package session

import (
	"context"
	"errors"
	"net/netip"
	"slices"
	"sync"
	"time"

	"go.uber.org/zap"

	"github.com/transcache/transcache/configs"
	"github.com/transcache/transcache/internal/accesslog"
	"github.com/transcache/transcache/internal/admission"
	"github.com/transcache/transcache/internal/metrics"
	"github.com/transcache/transcache/internal/supply"
	"github.com/transcache/transcache/media"
)

// liveBurst has a live title's frames sent as they come.
const liveBurst = time.Hour

// Request is what a viewer says of itself.
type Request struct {
	// Path is a title's name, perhaps after a version, a class or "auto".
	Path      string
	Address   netip.AddrPort
	UserAgent string
	// Bandwidth is the viewer's link in bits a second, or zero if it does not say.
	Bandwidth int64
	// NoBurst is for a player that times frames by their arrival, and so would
	// rush through whatever is sent ahead.
	NoBurst bool
}

// Gate picks each viewer's version and admits or refuses it. Its methods may
// be called concurrently.
type Gate struct {
	config  configs.Config
	classes classes
	supply  *supply.Supply
	log     *zap.Logger
	access  *accesslog.Log
	metrics *metrics.Set

	mu       sync.Mutex // makes each admission one step
	admitted map[*Session]struct{}
	opened   uint64
	load     admission.Load // as it was when summed
	summed   time.Time
}

// NewGate returns a gate for a valid configuration. access may be nil.
func NewGate(config configs.Config, s *supply.Supply, log *zap.Logger, access *accesslog.Log, m *metrics.Set) *Gate {
	for _, reason := range []admission.Resource{admission.CPU, admission.Bandwidth, admission.OriginBandwidth} {
		m.Refused.WithLabelValues(string(reason))
	}
	return &Gate{
		config: config, classes: newClasses(config),
		supply: s, log: log, access: access, metrics: m, admitted: map[*Session]struct{}{},
	}
}

// Open admits a viewer at the start of a title. The caller must close the
// session. Errors wrap those of package media, [ErrNoCPU] or [ErrNoBandwidth].
func (g *Gate) Open(ctx context.Context, r Request) (*Session, error) {
	began := time.Now()
	log := g.log.With(zap.Stringer("viewer", r.Address), zap.String("agent", r.UserAgent))
	s, err := g.open(ctx, r)
	if err != nil {
		g.refused(log.With(zap.String("path", r.Path)), err)
		return nil, err
	}
	s.log = log.With(zap.Uint64("session", s.id), zap.String("title", s.head.Path()))
	s.opened, s.waited = began, time.Since(began)
	return s, nil
}

func (g *Gate) open(ctx context.Context, r Request) (*Session, error) {
	wish, name := g.readPath(r)
	head, err := g.supply.Open(ctx, name)
	if errors.Is(err, media.ErrNotFound) && name != r.Path {
		// The origin may have a folder that is named like a version.
		if whole, wholeErr := g.supply.Open(ctx, r.Path); wholeErr == nil {
			head, wish, err = whole, g.autoWish(r), nil
		}
	}
	if err != nil {
		return nil, err
	}
	s := &Session{gate: g, head: head, class: wish.class, pace: normalPace()}
	if head.Title().Live {
		s.burst = liveBurst
	} else if !r.NoBurst {
		s.burst = g.config.Burst
	}
	versions := wish.candidates(head, r.Bandwidth)
	if err := g.admit(s, versions); err != nil {
		head.Close()
		return nil, err
	}
	if s.formats, err = head.Formats(ctx); err != nil {
		g.leave(s)
		return nil, err
	}
	// A viewer rises no higher than it wished, or than it was given.
	best := min(versions[0], s.version)
	s.adapter = s.newAdapter(slices.DeleteFunc(versions, func(v int) bool { return v < best }))
	return s, nil
}

func (g *Gate) refused(log *zap.Logger, err error) {
	if errors.Is(err, context.Canceled) {
		return
	}
	reason := refusalReason(err)
	g.metrics.Refused.WithLabelValues(reason).Inc()
	log.Warn("refused", zap.String("reason", reason), zap.Error(err))
}

func refusalReason(err error) string {
	if full, ok := errors.AsType[exhaustedError](err); ok {
		return string(full.resource)
	}
	switch {
	case errors.Is(err, media.ErrNotFound):
		return "not_found"
	case errors.Is(err, media.ErrUnsupported):
		return "unsupported"
	case errors.Is(err, media.ErrOutOfRange):
		return "range"
	case errors.Is(err, media.ErrOrigin), errors.Is(err, media.ErrOriginTimeout), errors.Is(err, media.ErrChanged):
		return "origin"
	default:
		return "internal"
	}
}

package session

import (
	"errors"
	"fmt"
	"runtime"
	"time"

	"github.com/transcache/transcache/internal/admission"
	"github.com/transcache/transcache/media"
)

// The reasons for which a viewer is refused although its title is fine.
var (
	ErrNoCPU       = errors.New("no CPU is left for transcoding")
	ErrNoBandwidth = errors.New("no bandwidth is left")
)

// limit returns what may be reserved now, given the CPU that others have reserved.
func (g *Gate) limit(othersCPU float64) admission.Load {
	c := g.Config()
	limit := admission.Load{CPU: c.Cores(), Bandwidth: float64(c.MaxBandwidth), OriginBandwidth: float64(c.MaxOriginBandwidth)}
	if othersCPU > 0 { // the margin is for their sake
		limit.CPU = min(limit.CPU, admission.Reservable(runtime.GOMAXPROCS(0), g.supply.CPUShare()))
	}
	if g.cluster != nil {
		limit.CPU += g.cluster.Spare()
	}
	return limit
}

// exhaustedError says which resource a viewer would have taken past its limit.
type exhaustedError struct {
	resource     admission.Resource
	limit, after admission.Load
	alone        admission.Load // what the viewer would take if it shared nothing
}

func (e exhaustedError) Error() string {
	switch e.resource {
	case admission.CPU:
		return fmt.Sprintf("%v: it would take %.2f cores of %.2f", ErrNoCPU, e.after.CPU, e.limit.CPU)
	case admission.Bandwidth:
		return fmt.Sprintf("%v towards viewers: it would take %.0f kb/s of %.0f", ErrNoBandwidth, e.after.Bandwidth/1000, e.limit.Bandwidth/1000)
	default:
		return fmt.Sprintf("%v from the origin: it would take %.0f kb/s of %.0f", ErrNoBandwidth, e.after.OriginBandwidth/1000, e.limit.OriginBandwidth/1000)
	}
}

func (e exhaustedError) Unwrap() error {
	if e.resource == admission.CPU {
		return ErrNoCPU
	}
	return ErrNoBandwidth
}

// admit gives a new session the first of the versions that is affordable.
func (g *Gate) admit(s *Session, versions []int) error {
	g.mu.Lock()
	defer g.mu.Unlock()
	load := g.recentLoad()
	g.supply.NoteArrival(load, g.limit(load.CPU))
	var refusal error
	for _, v := range versions {
		err := g.afford(s, s.head.NeedFrom(v, media.Boundary{}), s.pace)
		if err == nil {
			s.version = v
			s.head.Move(v, media.Boundary{})
			g.opened++
			s.id, g.admitted[s] = g.opened, struct{}{}
			g.metrics.Sessions.Inc()
			return nil
		}
		if exhausted, ok := errors.AsType[exhaustedError](err); ok && refusal == nil {
			refusal = err
			s.head.NoteRefusal(v, exhausted.resource)
		}
	}
	return refusal
}

// recentLoad returns what is reserved. The sum takes time in proportion to the
// viewers, so a crowd that arrives together shares one.
func (g *Gate) recentLoad() admission.Load {
	const fresh = 250 * time.Millisecond
	if time.Since(g.summed) > fresh {
		g.load, g.summed = g.tallyBesides(nil).Load, time.Now()
	}
	return g.load
}

func (g *Gate) tallyBesides(s *Session) admission.Tally {
	return admission.TallyOf(func(yield func(admission.Need) bool) {
		for other := range g.admitted {
			if other != s && !yield(other.need()) {
				return
			}
		}
	})
}

// move admits a seek, which may lead from cached blocks to some that cost.
func (g *Gate) move(s *Session, to media.Boundary) error {
	g.mu.Lock()
	defer g.mu.Unlock()
	if err := g.affordPace(s, s.head.NeedFrom(s.version, to)); err != nil {
		return err
	}
	s.head.Move(s.version, to)
	s.ended.Store(false)
	return nil
}

// repace admits another pace at the same place.
func (g *Gate) repace(s *Session) error {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.affordPace(s, s.head.Need())
}

// change admits another version at the same place.
func (g *Gate) change(s *Session, version int) error {
	g.mu.Lock()
	defer g.mu.Unlock()
	if err := g.afford(s, s.head.NeedAs(version), s.pace); err != nil {
		return err
	}
	s.version = version
	s.head.Change(version)
	return nil
}

// affordPace gives a session the nearest pace to its wish that is free, and
// that its origin keeps up with.
func (g *Gate) affordPace(s *Session, need admission.Need) (err error) {
	const leeway = 1.1
	for _, pace := range s.wished.offers() {
		if need.Fastest > 0 && pace.rate() > max(leeway*need.Fastest, 1) {
			continue
		}
		if err = g.afford(s, need, pace); err == nil {
			s.pace = pace
			break
		}
	}
	return err
}

// afford returns nil if a need is free, in place of the session's present one.
// Reservations are not stored: they are worked out from where each head is and
// what is cached, so they shrink as blocks are cached and cannot outlive their session.
func (g *Gate) afford(s *Session, need admission.Need, pace Pace) error {
	if need.Transcode.Rate == 0 && (need.Fetch.Rate == 0 || g.Config().MaxOriginBandwidth == 0) && g.Config().MaxBandwidth == 0 {
		return nil
	}
	others := g.tallyBesides(s)
	need = need.At(pace.load(), pace.rate())
	limit, before, after := g.limit(others.CPU), others.With(s.need()), others.With(need)
	if resource, ok := admission.Fits(limit, before, after); !ok {
		return exhaustedError{resource, limit, after, admission.Tally{}.With(need)}
	}
	return nil
}

func (g *Gate) leave(s *Session) {
	g.mu.Lock()
	defer g.mu.Unlock()
	delete(g.admitted, s)
	g.metrics.Sessions.Dec()
	s.release()
	if s.head.Close(); s.sound != nil {
		s.sound.Close()
	}
}

func (s *Session) need() admission.Need {
	if s.ended.Load() {
		return admission.Need{}
	}
	return s.head.Need().At(s.pace.load(), s.pace.rate())
}

package transcoder

import (
	"math"
	"sync"
	"time"
)

// Share returns the part of a core that a block has lately got while it was its
// turn. It is below one while other programs compete for the machine.
func (p *Pool) Share() float64 { return p.share.at(time.Now()) }

// share sums recent jobs' CPU time and wall time. Both fade, so that an idle
// pool forgets a busy spell.
type share struct {
	mu        sync.Mutex
	cpu, wall float64 // seconds
	updated   time.Time
}

func (s *share) observe(cpu, wall time.Duration, now time.Time) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.fade(now)
	s.cpu, s.wall = s.cpu+cpu.Seconds(), s.wall+wall.Seconds()
}

func (s *share) at(now time.Time) float64 {
	// benefit is the seconds of a whole core that are assumed beside the evidence.
	const benefit, least = 1.0, 0.4
	s.mu.Lock()
	defer s.mu.Unlock()
	s.fade(now)
	return min(max((s.cpu+benefit)/(s.wall+benefit), least), 1)
}

func (s *share) fade(now time.Time) {
	const memory = 5 * time.Second
	left := math.Exp(-float64(now.Sub(s.updated)) / float64(memory))
	s.cpu, s.wall, s.updated = left*s.cpu, left*s.wall, now
}

package player

import (
	"math/rand/v2"
	"time"
)

// maxQueue is how much a link holds before it drops datagrams.
const maxQueue = 2 * time.Second

// link works out when packets would have crossed a device's link. It holds
// none of them, and so needs no timer.
type link struct {
	rate      int64
	loss      float64
	datagrams bool
	random    *rand.Rand
	free      time.Time // when all that was sent has crossed
}

// carry returns when a packet arrives, or would have if it had not been
// dropped. TCP sends a dropped packet again.
func (l *link) carry(size int, sent time.Time) (arrival time.Time, dropped bool) {
	dropped = l.loss > 0 && l.random.Float64() < l.loss
	if l.rate == 0 {
		return sent, dropped
	}
	if l.free.Before(sent) {
		l.free = sent
	}
	if l.datagrams && l.free.Sub(sent) > maxQueue {
		return l.free, true
	}
	const lowerHeaders = 40
	bits := 8 * int64(size+lowerHeaders)
	if dropped && !l.datagrams {
		bits *= 2
	}
	l.free = l.free.Add(time.Duration(bits * int64(time.Second) / l.rate))
	return l.free, dropped
}

package sim

import "time"

// timers is a binary heap of things that fall due. container/heap would
// allocate for every push.
type timers[T any] []timer[T]

type timer[T any] struct {
	what T
	at   time.Duration
}

func (t timers[T]) due(now time.Duration) bool { return len(t) > 0 && t[0].at <= now }

func (t *timers[T]) push(at time.Duration, what T) {
	h := append(*t, timer[T]{what, at})
	for i := len(h) - 1; i > 0 && h[i].at < h[(i-1)/2].at; i = (i - 1) / 2 {
		h[i], h[(i-1)/2] = h[(i-1)/2], h[i]
	}
	*t = h
}

// pop removes and returns the earliest.
func (t *timers[T]) pop() T {
	h := *t
	what := h[0].what
	h[0], h = h[len(h)-1], h[:len(h)-1]
	for i, child := 0, 1; child < len(h); i, child = child, 2*child+1 {
		if child+1 < len(h) && h[child+1].at < h[child].at {
			child++
		}
		if h[i].at <= h[child].at {
			break
		}
		h[i], h[child] = h[child], h[i]
	}
	*t = h
	return what
}

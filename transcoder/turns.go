package transcoder

import (
	"context"
	"slices"
	"sync"
	"time"
)

// turns shares out the cores, earliest deadline first. A job takes its turn
// again every few frames, so an urgent block never waits for the whole of another.
type turns struct {
	mu      sync.Mutex
	free    int
	waiting []*turn
}

// turn is one job's claim on a core. It belongs to that job's goroutine.
type turn struct {
	turns *turns
	// deadline may change at any time, and is called from other goroutines.
	deadline func() time.Time
	held     bool
	granted  chan struct{}
}

func newTurns(cores int) *turns { return &turns{free: cores} }

func (ts *turns) newTurn(deadline func() time.Time) *turn {
	return &turn{turns: ts, deadline: deadline, granted: make(chan struct{}, 1)}
}

// take returns once the job holds a core that no more urgent job is waiting for.
func (t *turn) take(ctx context.Context) error {
	ts := t.turns
	ts.mu.Lock()
	// At the front, the job keeps its core on a tie.
	if t.held {
		t.held = false
		ts.free++
		ts.waiting = slices.Insert(ts.waiting, 0, t)
	} else {
		ts.waiting = append(ts.waiting, t)
	}
	ts.grant()
	ts.mu.Unlock()

	select {
	case <-t.granted:
		t.held = true
		return context.Cause(ctx)
	case <-ctx.Done():
	}
	ts.mu.Lock()
	defer ts.mu.Unlock()
	if i := slices.Index(ts.waiting, t); i >= 0 {
		ts.waiting = slices.Delete(ts.waiting, i, i+1)
	} else {
		<-t.granted
		t.held = true
	}
	return context.Cause(ctx)
}

// release gives up the core, if the job holds one.
func (t *turn) release() {
	if !t.held {
		return
	}
	t.held = false
	t.turns.mu.Lock()
	defer t.turns.mu.Unlock()
	t.turns.free++
	t.turns.grant()
}

// grant scans rather than keeps a heap, since deadlines move while jobs wait.
func (ts *turns) grant() {
	for ; ts.free > 0 && len(ts.waiting) > 0; ts.free-- {
		next := slices.MinFunc(ts.waiting, func(a, b *turn) int { return a.deadline().Compare(b.deadline()) })
		i := slices.Index(ts.waiting, next)
		ts.waiting = slices.Delete(ts.waiting, i, i+1)
		next.granted <- struct{}{}
	}
}

package transcoder

import (
	"context"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"
)

func TestTurnsGoToTheEarliestDeadlineAtEachFrame(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ts, began := newTurns(1), time.Now()
		var frames []byte // guarded by the one turn
		var jobs sync.WaitGroup
		run := func(name byte, arrives, due time.Duration) {
			jobs.Go(func() {
				time.Sleep(arrives)
				turn := ts.newTurn(func() time.Time { return began.Add(due) })
				defer turn.release()
				for range 3 {
					if err := turn.take(t.Context()); err != nil {
						t.Error(err)
					}
					frames = append(frames, name)
					time.Sleep(10 * time.Millisecond)
				}
			})
		}
		run('a', 0, 4*time.Second)
		run('b', time.Millisecond, 6*time.Second)
		run('c', 2*time.Millisecond, 4*time.Second)
		run('U', 15*time.Millisecond, 0)
		jobs.Wait()
		if want := []byte("aaUUUacccbbb"); !slices.Equal(frames, want) {
			t.Errorf("the frames were made in the order %s, want %s", frames, want)
		}
	})
}

func TestACancelledJobLosesNoCore(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ts := newTurns(1)
		holder, waiter := ts.newTurn(time.Now), ts.newTurn(time.Now)
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		if holder.take(ctx) != nil || waiter.take(ctx) == nil {
			t.Error("one core gave two turns, or none")
		}
		waiter.release()
		holder.release()
		if ts.free != 1 || len(ts.waiting) != 0 {
			t.Errorf("%d cores are free and %d jobs wait, want 1 and 0", ts.free, len(ts.waiting))
		}
	})
}

func TestShareFallsUnderCompetitionAndRecovers(t *testing.T) {
	var s share
	now := time.Now()
	for range 20 {
		now = now.Add(time.Second / 2)
		s.observe(time.Second/2, time.Second, now)
	}
	if busy, later := s.at(now), s.at(now.Add(time.Minute)); busy < 0.5 || busy > 0.6 || later < 0.99 {
		t.Errorf("the share is %.2f with half of each core taken, and %.2f a minute later", busy, later)
	}
}

package soak

import (
	"cmp"
	"errors"
	"net"
	"slices"
	"strings"
	"sync"
	"time"
	"unicode"

	"github.com/transcache/transcache/internal/soak/client"
	"github.com/transcache/transcache/internal/soak/player"
)

// tally gathers what all viewers see. It is safe for concurrent use.
type tally struct {
	mu      sync.Mutex
	sums    Result
	viewers int64
	caches  map[string]int64
	waits   map[group]*waits
}

type group struct{ kind, class, cache string }

type waits struct{ firstPacket, keyframe histogram }

func newTally() *tally {
	return &tally{
		sums:   Result{Refusals: map[int]int64{}, Failures: map[string]int64{}},
		caches: map[string]int64{}, waits: map[group]*waits{},
	}
}

func (t *tally) arrived() {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.sums.Viewings++
}

func (t *tally) paused() {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.sums.Pauses++
}

func (t *tally) watching(change int64) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.viewers += change
	t.sums.PeakViewers = max(t.sums.PeakViewers, t.viewers)
}

func (t *tally) add(counts player.Counts) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.sums.Add(counts)
}

func (t *tally) waited(g group, firstPacket, keyframe time.Duration) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if g.cache = strings.ToLower(cmp.Or(g.cache, "none")); g.cache == All {
		g.cache = other
	}
	g.cache = countLabel(t.caches, g.cache)
	for _, g := range []group{g, {g.kind, g.class, All}, {g.kind, All, g.cache}, {g.kind, All, All}} {
		if t.waits[g] == nil {
			t.waits[g] = &waits{}
		}
		t.waits[g].firstPacket.add(firstPacket)
		t.waits[g].keyframe.add(keyframe)
	}
}

// turnedAway counts a refusal or a failure, and returns how long the server
// asked to be left alone.
func (t *tally) turnedAway(err error) time.Duration {
	t.mu.Lock()
	defer t.mu.Unlock()
	if refusal, ok := errors.AsType[*client.RefusalError](err); ok {
		t.sums.Refusals[refusal.Status]++
		return refusal.RetryAfter
	}
	cause := err.Error()
	if op, ok := errors.AsType[*net.OpError](err); ok { // its ports would make each cause unique
		cause = strings.Replace(cause, op.Error(), op.Err.Error(), 1)
	}
	countLabel(t.sums.Failures, cause)
	return 0
}

const other = "other"

// countLabel counts text that a server has a say in, and returns its label:
// short, safe to print, and one of few.
func countLabel(counts map[string]int64, text string) string {
	const mostLabels, longest = 20, 160
	label := strings.Map(func(r rune) rune {
		if unicode.IsPrint(r) {
			return r
		}
		return '?'
	}, text[:min(len(text), longest)])
	if counts[label] == 0 && len(counts) >= mostLabels {
		label = other
	}
	counts[label]++
	return label
}

func (t *tally) moment(elapsed time.Duration) Moment {
	t.mu.Lock()
	defer t.mu.Unlock()
	return Moment{elapsed.Seconds(), t.viewers, t.sums.PayloadBytes, t.sums.Stalls, t.sums.Refused(), t.sums.Errors()}
}

// result is for when the viewers have gone.
func (t *tally) result() Result {
	r := t.sums
	r.Delays = []Delay{}
	for g, w := range t.waits {
		r.Delays = append(r.Delays, Delay{g.kind, g.class, g.cache, w.keyframe.count, w.firstPacket.percentiles(), w.keyframe.percentiles()})
	}
	allFirst := func(a, b string) int { return cmp.Compare(strings.TrimPrefix(a, All), strings.TrimPrefix(b, All)) }
	slices.SortFunc(r.Delays, func(a, b Delay) int {
		return cmp.Or(cmp.Compare(b.Kind, a.Kind), allFirst(a.Class, b.Class), allFirst(a.Cache, b.Cache))
	})
	return r
}

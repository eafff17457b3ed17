package session

import (
	"testing"
	"time"
)

// sample is of the kind that a throttling relay on loopback gives.
type sample struct {
	length, held time.Duration
	bytes        int
}

// replay takes samples through a link whose viewer has nothing in hand.
func replay(need float64, samples ...sample) (l link, now time.Time, failed bool) {
	now = time.Unix(1, 0)
	l.began = now
	for _, s := range samples {
		now = now.Add(s.length)
		failed = l.fails(now, sending{bytes: s.bytes, held: s.held}, need, 1)
	}
	return l, now, failed
}

func TestAFailingLinkIsNotJudgedByALuckySample(t *testing.T) {
	const rate = 700e3
	lean, lucky := sample{1474 * ms, 1473 * ms, 100852}, sample{1481 * ms, 1481 * ms, 177558}
	for _, samples := range [][]sample{{lean, lucky}, {lucky, lean}} {
		l, _, failed := replay(2.6e6, samples...)
		if least, mean := l.carried(); !failed || least > rate || mean < 0.9*rate || mean > 1.1*rate {
			t.Errorf("of 700 kb/s: failed is %v, at least %.0f and on average %.0f", failed, least, mean)
		}
	}
}

func TestATrialIsJudgedByAllThatFollowsTheFillingOfBuffers(t *testing.T) {
	for name, c := range map[string]struct {
		samples  []sample
		from, to float64
	}{
		"700 kb/s":                 {[]sample{{950 * ms, 747 * ms, 157386}, {1450 * ms, 1450 * ms, 88397}, {1474 * ms, 1474 * ms, 177558}}, 600e3, 800e3},
		"3 Mb/s with a lean piece": {[]sample{{375 * ms, 374 * ms, 302056}, {349 * ms, 348 * ms, 33301}, {674 * ms, 154 * ms, 186829}}, 1.5e6, 3e6},
		"one full sample":          {[]sample{{time.Second, time.Second, 250000}}, 2e6, 2e6},
	} {
		l, now, _ := replay(365e3, c.samples...)
		if rate, filled := l.sustained(now); !filled || rate < c.from || rate > c.to {
			t.Errorf("%s: %.0f b/s, and filled is %v", name, rate, filled)
		}
	}
	l, now, _ := replay(365e3, sample{time.Second, 0, 500000})
	if _, filled := l.sustained(now); filled {
		t.Error("a link that held nothing up was filled")
	}
}

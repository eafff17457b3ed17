package player

import (
	"math"
	"testing"
	"time"
)

func at(ms int) time.Time { return time.Unix(1000, 0).Add(time.Duration(ms) * time.Millisecond) }

// feed gives a frame every 100 ms of media from first to last.
func feed(p *playout, first, last int, arrival func(pts int) int) {
	for pts := first; pts <= last; pts += 100 {
		p.frame(time.Duration(pts)*time.Millisecond, at(arrival(pts)))
	}
}

func late(ms int) func(int) int  { return func(pts int) int { return pts + ms } }
func allAt(ms int) func(int) int { return func(int) int { return ms } }

func TestPlayoutOfOneSecond(t *testing.T) {
	for _, test := range []struct {
		name    string
		play    func(p *playout)
		stop    int
		stalls  int64
		seconds float64
	}{
		{"real time", func(p *playout) { feed(p, 0, 5000, late(0)) }, 5000, 0, 0},
		{"a hiccup within the buffer", func(p *playout) {
			feed(p, 0, 2000, late(0))
			feed(p, 2100, 5000, late(1000))
		}, 6000, 0, 0},
		{"a hiccup beyond it lasts until the buffer is full", func(p *playout) {
			feed(p, 0, 2000, late(0))
			feed(p, 2100, 5000, late(1200))
		}, 6200, 1, 1.2},
		{"a burst starts playing at once, and so buys no more than itself", func(p *playout) {
			feed(p, 0, 2000, allAt(0))
			feed(p, 2100, 4000, allAt(2600))
		}, 2600, 1, 0.5},
		{"half speed", func(p *playout) { feed(p, 0, 4200, func(pts int) int { return 2 * pts }) }, 8400, 2, 4.2},
		{"silence to the end", func(p *playout) { feed(p, 0, 2000, allAt(0)) }, 5100, 1, 3},
		{"one frame and no more", func(p *playout) { feed(p, 0, 0, allAt(0)) }, 5000, 1, 3},
		{"frames left out of a live stream", func(p *playout) {
			feed(p, 0, 1000, late(0))
			feed(p, 6000, 8000, late(0))
		}, 8000, 1, 3},
		{"a late B-frame, although a later frame is in hand", func(p *playout) {
			feed(p, 0, 1000, allAt(0))
			feed(p, 1400, 1400, allAt(0))
			feed(p, 1100, 3000, allAt(1300))
		}, 1300, 1, 0.2},
		{"a pause", func(p *playout) {
			feed(p, 0, 2000, allAt(0))
			p.pause(at(500))
			feed(p, 2100, 2100, allAt(9000))
			p.resume(at(10500))
			feed(p, 2200, 4000, late(9000))
		}, 13000, 0, 0},
		{"a slow resume", func(p *playout) {
			feed(p, 0, 2000, allAt(0))
			p.pause(at(500))
			p.resume(at(10500))
			feed(p, 2100, 4000, allAt(13100))
		}, 13100, 1, 1},
		{"the title's end", func(p *playout) {
			feed(p, 0, 2000, allAt(0))
			p.finish(at(0))
		}, 9000, 0, 0},
	} {
		var got Counts
		p := &playout{depth: time.Second, counts: &got}
		test.play(p)
		p.stop(at(test.stop))
		if got.Stalls != test.stalls || math.Abs(got.StallSeconds-test.seconds) > 1e-6 {
			t.Errorf("%s: %d stalls of %g s, want %d of %g s", test.name, got.Stalls, got.StallSeconds, test.stalls, test.seconds)
		}
	}
}

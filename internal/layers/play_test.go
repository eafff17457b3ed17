package layers

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/transcache/transcache/internal/layers/bitplane"
	"github.com/transcache/transcache/media"
)

// pausable is a display that holds up its next write.
type pausable struct{ pause time.Duration }

func (d *pausable) Write(p []byte) (int, error) {
	time.Sleep(d.pause)
	d.pause = 0
	return len(p), nil
}

func TestTheClockStopsForStallsAndPauses(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const s = time.Second
		var display pausable
		p := player{formats: media.Formats{Video: &media.VideoFormat{Width: 2, Height: 2, FPS: 1}}, display: &display}
		began := time.Now().Add(opening)
		for i, c := range []struct{ wait, pause, taken, stall time.Duration }{
			{taken: -opening},
			{taken: s - lead},
			{wait: 3 * s, taken: 4*s - lead, stall: 2*s - lead},
			{taken: 5*s - 2*lead, pause: 60*s + lead},
			{taken: 66*s - 2*lead},
		} {
			time.Sleep(c.wait)
			display.pause = c.pause
			var taken time.Duration
			start := time.Duration(i) * s
			g := gop{number: i, start: start, pictures: []media.Frame{{PTS: start, Data: make([]byte, 6)}}}
			showing := must(p.show(t.Context(), g, func() [][]byte {
				taken = time.Since(began)
				return nil
			}))
			if taken != c.taken || showing.Stall != c.stall {
				t.Errorf("GOP %d was taken at %v and stalled for %v, want %v and %v", i, taken, showing.Stall, c.taken, c.stall)
			}
		}
	})
}

func TestASlowMachineSettlesOnThePlanesThatItCanAfford(t *testing.T) {
	p := player{affordable: bitplane.Planes}
	for _, c := range []struct {
		load float64 // with all planes, each of which doubles it
		want int
	}{{2, 6}, {0.5, 8}} {
		for range 5 {
			p.budget(p.affordable, c.load/float64(int(1)<<(bitplane.Planes-p.affordable)))
		}
		if p.affordable != c.want {
			t.Errorf("at a load of %g it uses %d planes, want %d", c.load, p.affordable, c.want)
		}
	}
}

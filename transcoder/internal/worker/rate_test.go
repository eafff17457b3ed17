package worker

import (
	"math"
	"testing"
	"time"

	"github.com/transcache/transcache/media"
)

// The encoder here is a model whose bits halve at another pace than assumed.
func TestRateControlMeetsTheRateFromAnyStart(t *testing.T) {
	format := &media.VideoFormat{Coding: media.Coding{Bitrate: 600_000}, Width: 640, Height: 360, FPS: 25}
	for _, complexity := range []float64{0.25, 1, 4} {
		factor := 0.0
		for block := range 4 {
			r := newRateControl(format, factor)
			r.length = 4
			for i := range 100 {
				bytes := complexity * 2500 * math.Exp2((22-r.factor)/5)
				if i == 0 {
					bytes *= 10
				}
				r.observe(media.Frame{Key: i == 0, Data: make([]byte, int(bytes))}, time.Duration(i+1)*40*time.Millisecond)
			}
			factor = r.fitting()
			if share := r.spent / 4 / 600_000; share > 1.1 || share < 0.9 {
				t.Errorf("complexity %v, block %d takes %.2f of the rate", complexity, block, share)
			}
		}
	}
}

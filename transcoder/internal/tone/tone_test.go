package tone

import (
	"math"
	"testing"

	"github.com/transcache/transcache/media"
)

func grey(transfer int, signal float64) (luma, blue, red uint8) {
	y := uint16(64.5 + 876*signal)
	to := Planes[uint8]{Samples: [3][]uint8{make([]uint8, 4), {0}, {0}}, Stride: [3]int{2, 1, 1}}
	NewMap(media.Colour{Transfer: transfer}).Convert(to, Planes[uint16]{Samples: [3][]uint16{{y, y, y, y}, {512}, {512}}, Stride: to.Stride}, 2, 2)
	return to.Samples[0][3], to.Samples[1][0], to.Samples[2][0]
}

// The signals are those of BT.2408, table 1, for the same light in PQ and HLG.
func TestReferenceGreys(t *testing.T) {
	for _, tc := range []struct{ pq, hlg, want float64 }{
		{0, 0, 16},
		{0.38, 0.38, 16 + 219*math.Pow(26.0/203, 1/2.4)}, // an 18 % card, at 26 nits
		{0.58, 0.75, 16 + 219*math.Pow(0.754, 1/2.4)},    // paper, brought down to leave room above
		{0.7518, 1, 235}, // 1000 nits
	} {
		for transfer, signal := range map[int]float64{media.TransferPQ: tc.pq, media.TransferHLG: tc.hlg} {
			if luma, blue, red := grey(transfer, signal); math.Abs(float64(luma)-tc.want) > 2 || blue != 128 || red != 128 {
				t.Errorf("transfer %d, signal %v: got %d %d %d, want a grey of %.0f", transfer, signal, luma, blue, red, tc.want)
			}
		}
	}
}

package workload

import (
	"iter"
	"math"
	"time"

	"github.com/transcache/transcache/internal/sim/trace"
)

// cort is the CORT paper's workload. The paper states no bit rate, and no shape
// for its Pareto pauses: ours are 2 Mb/s and 2. A viewer watches one title to
// its end, with a pause between segments.
func cort(g *generator) {
	const (
		block      = 1800 * time.Millisecond
		rate       = 2 * trace.Mbit
		leastPause = 30 * time.Second // half the mean, at shape 2
	)
	g.Classes = []string{"100%", "80%", "60%", "40%", "20%"}
	g.CacheSize = 400_000 * bytesOf(rate, block)
	rates, mix := scaled(rate, 1, 0.8, 0.6, 0.4, 0.2), weighted(15, 20, 30, 20, 15)
	for range 2000 {
		g.addTitle(trace.NewGraph(time.Duration(1000+g.IntN(2001))*block, rates), mix)
	}
	g.habit = func(t *trace.Title) iter.Seq2[int32, time.Duration] {
		return func(yield func(int32, time.Duration) bool) {
			var after time.Duration
			for b := t.First; b < t.End && yield(b, after); b++ {
				after += g.Blocks[b].Length + time.Duration(float64(leastPause)/math.Sqrt(1-g.Float64()))
			}
		}
	}
	g.steady(500 * time.Millisecond)
}

// cortWhole is cort with independent requests for whole titles.
func cortWhole(g *generator) {
	g.WholeTitles = true
	cort(g)
}

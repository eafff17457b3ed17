package workload

import (
	"slices"
	"time"

	"github.com/transcache/transcache/internal/sim/trace"
)

// tec has the stated shape of the TeC paper's private trace: two months, 20 GB,
// variants of 112, 56 and 28 kb/s, 115 titles with all three and 100 with two,
// a quarter of whose requests are for the lesser. The rest is our assumption:
// 600 titles with one variant, Zipf popularity, and an audience that comes
// within a few days of a title's release.
func tec(g *generator) {
	const (
		library  = 20e9
		period   = 61 * 24 * time.Hour
		interest = 3 * 24 * time.Hour
	)
	g.WholeTitles = true
	g.Classes = []string{"high", "mid", "low"}
	g.CacheSize = library / 10

	mixes := slices.Concat(
		slices.Repeat([]choice{weighted(1, 0, 0)}, 600),
		slices.Repeat([]choice{weighted(6, 1, 1)}, 115),
		slices.Repeat([]choice{weighted(3, 1, 0), weighted(3, 0, 1)}, 35),
		slices.Repeat([]choice{weighted(0, 3, 1)}, 30))
	g.Shuffle(len(mixes), func(i, j int) { mixes[i], mixes[j] = mixes[j], mixes[i] })

	rates := scaled(trace.Mbit/1000, 112, 56, 28)
	lengths := make([]time.Duration, len(mixes))
	var bytes float64
	for i, mix := range mixes {
		lengths[i] = g.between(time.Minute, time.Hour)
		for v, rate := range rates {
			if mix.chance(v) > 0 {
				bytes += rate * lengths[i].Seconds()
			}
		}
	}
	releases := make([]time.Duration, len(mixes))
	for i, mix := range mixes {
		g.addTitle(trace.NewGraph(time.Duration(float64(lengths[i])*library/bytes), rates), mix)
		releases[i] = g.between(0, period)
	}

	popularity := zipf(len(mixes), g.Skew)
	for range g.Viewers {
		title := popularity.draw(g.Rand)
		g.view((releases[title]+g.exponential(interest))%period, title)
	}
}

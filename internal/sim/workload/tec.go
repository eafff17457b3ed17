package workload

import (
	"time"

	"github.com/transcache/transcache/internal/sim/trace"
)

// tec has the stated shape of the TeC paper's private trace: two months, 20 GB,
// variants of 112, 56 and 28 kb/s, 115 titles with all three and 100 with two,
// a quarter of whose requests are for the lesser. The rest is our assumption:
// 600 titles with one variant, Zipf popularity within each category, and an
// audience that comes within a few days of a title's release.
func tec(g *generator) {
	const (
		library  = 20e9
		period   = 61 * 24 * time.Hour
		interest = 3 * 24 * time.Hour
	)
	g.WholeTitles = true
	g.Classes = []string{"high", "mid", "low"}
	g.CacheSize = library / 10
	rates := scaled(trace.Mbit/1000, 112, 56, 28)

	var mixes []choice
	var weights []float64
	for _, category := range []struct {
		titles int
		mix    choice
	}{
		{600, weighted(1, 0, 0)},
		{115, weighted(6, 1, 1)},
		{35, weighted(3, 1, 0)},
		{35, weighted(3, 0, 1)},
		{30, weighted(0, 3, 1)},
	} {
		ranks := zipf(category.titles, g.Skew)
		for i := range category.titles {
			mixes = append(mixes, category.mix)
			weights = append(weights, float64(category.titles)*ranks.chance(i))
		}
	}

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

	popularity := weighted(weights...)
	for range g.Viewers {
		title := popularity.draw(g.Rand)
		g.view((releases[title]+g.exponential(interest))%period, title)
	}
}

package study

import (
	"math"
	"slices"

	"github.com/transcache/transcache/internal/sim"
)

func tec() Study {
	const stated = 10 // per cent: the cache for which the paper gives transcoding loads
	e := &experiment{
		workload: "tec", policies: []string{"lru", "tec-11", "tec-12", "tec-2"},
		label: "cache (% of the library)", xs: []float64{2.5, 5, stated, 20, 40}, configure: cacheShare(stated),
	}
	peak := func(r sim.Result) float64 { return float64(r.PeakTranscodes) }
	load := func(r sim.Result) float64 { return r.MeanTranscodes }
	startup := func(r sim.Result) float64 { return 1e6 * r.MeanStartupSeconds }
	deepest := func(r sim.Result) float64 { return float64(len(r.Generations) - 1) }

	return Study{[]*experiment{e}, func(f *Findings) {
		f.claims("TeC")
		gains := e.leads("tec-11", "lru", byteHits)
		f.claim("`tec-11` gains 4 to 9 % of byte hit ratio over `lru`",
			slices.Min(gains) >= 0.04 && slices.Max(gains) <= 0.09, "%s", points(gains))
		f.ordering("`tec-11` has a higher byte hit ratio than `tec-2`", e.leads("tec-11", "tec-2", byteHits))
		f.ordering("`tec-12` is the weakest of the three",
			e.leads("tec-11", "tec-12", byteHits), e.leads("tec-2", "tec-12", byteHits))

		few, many := e.sample(stated, "tec-2", peak), e.sample(stated, "tec-11", peak)
		f.claim("`tec-2` peaks at far fewer transcodes than `tec-11`: 3 against 36",
			4*few.mean() <= many.mean(), "%s against %s", few.format(1), many.format(1))
		few, many = e.sample(stated, "tec-2", load), e.sample(stated, "tec-11", load)
		f.claim("Its mean is far lower too: 0.13 against 3.35",
			4*few.mean() <= many.mean(), "%s against %s", few.format(3), many.format(3))

		var most float64
		for _, x := range e.xs {
			most = max(most, slices.Max(e.sample(x, "tec-11", deepest)))
		}
		f.claim("`tec-11` never exceeds one generation", most <= 1, "At most %.0f", most)

		one, two := e.mean(stated, "lru", startup)-e.mean(stated, "tec-11", startup),
			e.mean(stated, "lru", startup)-e.mean(stated, "tec-2", startup)
		f.claim("`tec-11` and `tec-2` start about 200 µs sooner than `lru`",
			max(math.Abs(one-200), math.Abs(two-200)) <= 100, "%.0f and %.0f µs sooner", one, two)

		f.Charts = append(f.Charts,
			e.chart("tec-byte-hits", "byte hit ratio", byteHits, e.policies...),
			e.chart("tec-transcodes", "mean concurrent transcodes", load, e.policies...))
	}}
}

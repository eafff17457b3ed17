package study

import (
	"context"

	"github.com/transcache/transcache/internal/sim"
	"github.com/transcache/transcache/internal/sim/workload"
)

func resp() Study {
	policies := []string{"resp", "resp-matc", "mpr", "ae", "greedy"}
	skew := &experiment{
		workload: "resp", policies: policies, label: "Zipf skew", xs: []float64{0.4, 0.7, 1, 1.3},
		vary: func(x float64, p *workload.Params) { p.Skew = x },
	}
	spread := &experiment{
		workload: "resp", policies: policies, label: "largest title (MB)", xs: []float64{100, 200, 400},
		// The cache stays as it is for the default of 200, so that fewer large titles fit.
		vary: func(x float64, p *workload.Params) { p.Spread = x },
		configure: func(_ context.Context, x float64, w workload.Workload, c *sim.Config) error {
			c.CacheSize = int64(float64(w.CacheSize) * 200 / x)
			return nil
		},
	}
	capacity := &experiment{
		workload: "resp", policies: policies, label: "cache (% of the originals)", xs: []float64{2, 5, 10, 20},
		configure: cacheShare(5),
	}
	sweeps := []*experiment{skew, spread, capacity}
	leads := func(policy, other string, f figure) (all []float64) {
		for _, e := range sweeps {
			all = append(all, e.leads(policy, other, f)...)
		}
		return all
	}
	saved := func(r sim.Result) float64 { return r.DelaySavedRatio }
	exact := func(r sim.Result) float64 { return r.ExactHitRatio }
	micros := func(r sim.Result) float64 { return 1e6 * r.Elapsed.Seconds() / float64(r.Requests) }

	return Study{sweeps, func(f *Findings) {
		f.claims("RESP")
		f.ordering("MASP saves more delay than MATC", leads("resp", "resp-matc", saved))
		f.ordering("`mpr` has more exact hits than EBR", leads("mpr", "resp", exact))
		f.ordering("EBR has more exact hits than `ae`", leads("resp", "ae", exact))
		f.ordering("EBR has more exact hits than `greedy`", leads("resp", "greedy", exact))
		small, large := capacity.mean(2, "resp", micros), capacity.mean(20, "resp", micros)
		f.claim("EBR's running time stays flat as the cache grows", large < 1.5*small,
			"%.2f times as long with ten times the cache", large/small)

		for i, name := range []string{"skew", "spread", "capacity"} {
			f.Charts = append(f.Charts,
				sweeps[i].chart("resp-delay-"+name, "share of delay saved", saved, "resp", "resp-matc"),
				sweeps[i].chart("resp-exact-"+name, "exact hit ratio", exact, "mpr", "resp", "ae", "greedy"))
		}
	}}
}

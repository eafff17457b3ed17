package study

import (
	"fmt"

	"github.com/transcache/transcache/internal/sim"
	"github.com/transcache/transcache/internal/sim/twophase"
	"github.com/transcache/transcache/internal/sim/workload"
)

// nccs runs the paper's experiment twice, as the paper does not say how long
// before playing its viewers announce.
func nccs() Study {
	s := Study{experiments: []*experiment{announcing("early", true), announcing("late", false)}}
	hits := func(r sim.Result) float64 { return r.ExactHitRatio }
	s.write = func(f *Findings) {
		f.claims("NCCS")
		for _, e := range s.experiments {
			var hitLeads, byteLeads [][]float64
			for _, other := range e.policies[2:] {
				hitLeads, byteLeads = append(hitLeads, e.leads("nccs", other, hits)), append(byteLeads, e.leads("nccs", other, byteHits))
			}
			const claim = "`nccs` has a higher %s than `gds`, `gdsf`, `lru` and `lfu` (%s)"
			f.ordering(fmt.Sprintf(claim, "hit ratio", e.workload), hitLeads...)
			f.ordering(fmt.Sprintf(claim, "byte hit ratio", e.workload), byteLeads...)
			f.Charts = append(f.Charts, e.chart("nccs-"+e.workload+"-byte-hits", "byte hit ratio", byteHits, e.policies...))
		}
		f.table("NCCS: hit ratio / byte hit ratio", append([]string{"Announced", "Cache"}, s.experiments[0].policies...)...)
		for _, e := range s.experiments {
			for _, x := range e.xs {
				row := []string{e.workload, fmt.Sprintf("%g %%", x)}
				for _, policy := range e.policies {
					row = append(row, fmt.Sprintf("%.3f / %.3f", e.mean(x, policy, hits), e.mean(x, policy, byteHits)))
				}
				f.row(row...)
			}
		}
	}
	return s
}

func announcing(name string, early bool) *experiment {
	e := &experiment{
		workload: name, policies: []string{"nccs", "auto", "gds", "gdsf", "lru", "lfu"},
		label: "cache (% of the library)", xs: []float64{33, 50},
	}
	e.simulate = func(x float64, p workload.Params) (results []sim.Result, _ error) {
		for _, policy := range e.policies {
			r, err := twophase.Run(twophase.Config{Policy: policy, CacheSize: int64(twophase.LibraryBytes * x / 100), Seed: p.Seed, Viewers: p.Viewers, Early: early})
			if err != nil {
				return nil, err
			}
			results = append(results, r)
		}
		return results, nil
	}
	return e
}

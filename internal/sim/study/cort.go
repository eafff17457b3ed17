package study

import (
	"context"
	"fmt"

	"github.com/transcache/transcache/internal/sim"
	"github.com/transcache/transcache/internal/sim/workload"
)

// cort compares with demand, as the paper's LRU has transcode hits too. The
// paper does not give the origin's speed, on which profits depend, so it varies.
func cort() Study {
	var s Study
	for _, name := range []string{"cort", "cort-whole"} {
		s.experiments = append(s.experiments, &experiment{
			workload: name, policies: []string{"cort", "demand"},
			label: "speed of a fetch (Mbit/s)", xs: []float64{2, 6, 20},
			configure: func(_ context.Context, x float64, _ workload.Workload, c *sim.Config) error {
				c.OriginSpeed = x * 1e6
				return nil
			},
		})
	}
	related := func(r sim.Result) float64 { return r.TranscodeByteHitRatio }

	s.write = func(f *Findings) {
		f.claims("CORT")
		for _, e := range s.experiments {
			for _, x := range e.xs {
				own, lru := e.sample(x, "cort", related), e.sample(x, "demand", related)
				f.claim(fmt.Sprintf("Far more bytes are transcode hits than under LRU (`%s`, %g Mbit/s)", e.workload, x),
					own.mean() >= 1.25*lru.mean(), "%s against %s", own.format(3), lru.format(3))
			}
			f.ordering(fmt.Sprintf("The byte hit ratio is higher than LRU's (`%s`)", e.workload),
				e.leads("cort", "demand", byteHits))
			f.Charts = append(f.Charts,
				e.chart(e.workload+"-transcode-hits", "share of bytes that are transcode hits", related, e.policies...))
		}
	}
	return s
}

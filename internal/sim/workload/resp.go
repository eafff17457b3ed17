package workload

import (
	"cmp"
	"fmt"
	"math"
	"time"

	"github.com/transcache/transcache/internal/sim/trace"
	"github.com/transcache/transcache/policies"
)

// resp is the RESP paper's workload, with sizes in megabytes. The origin holds
// only originals. The paper leaves out its delays and how much it prunes, so
// those are ours.
func resp(g *generator) {
	const (
		rate      = 2 * trace.Mbit
		meanFetch = 0.5 // of the playing time, exponentially distributed
	)
	mixes := []choice{
		weighted(15, 35, 35, 15),
		weighted(15, 20, 30, 20, 15),
		weighted(10, 15, 25, 25, 15, 10),
		weighted(8, 12, 18, 24, 18, 12, 8),
	}
	g.WholeTitles, g.SourceOnly = true, true
	for v := range mixes[len(mixes)-1] {
		g.Classes = append(g.Classes, fmt.Sprint("version ", v))
	}
	for range 1500 {
		mix := mixes[g.IntN(len(mixes))]
		rates := make([]float64, len(mix))
		for v := range rates {
			rates[v] = rate * float64(len(mix)-v) / float64(len(mix))
		}
		bytes := (1 - g.Float64()) * cmp.Or(g.Spread, 200) * 1e6
		graph := trace.NewGraph(max(time.Duration(bytes/rate*float64(time.Second)), time.Millisecond), rates)
		fetch := meanFetch * g.ExpFloat64()
		for v := range rates {
			graph.Fetch[v] = fetch * rates[v] / rate
		}
		g.prune(&graph)
		g.addTitle(graph, mix)
	}
	g.CacheSize = g.sourceBytes() / 20
	g.steady(time.Second)
}

// prune drops each edge with even odds, but leaves every version a way in. The
// rest get Gaussian weights whose mean follows the size of their source.
func (g *generator) prune(graph *policies.Graph) {
	const fromOriginal, deviation = 0.2, 0.25
	for to := 1; to < len(graph.Rate); to++ {
		kept := g.IntN(to)
		for from := range to {
			graph.Transcode[from][to] = math.Inf(1)
			if from == kept || g.IntN(2) == 0 {
				mean := fromOriginal * graph.Rate[from] / graph.Rate[0]
				graph.Transcode[from][to] = mean * max(0.1, 1+deviation*g.NormFloat64())
			}
		}
	}
}

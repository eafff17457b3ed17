package trace

import (
	"math"
	"time"

	"github.com/transcache/transcache/policies"
)

// Mbit is a megabit a second, in bytes a second.
const Mbit = 1e6 / 8

// The cost model. The cores are those of decoding and scaling 720p and of
// encoding 360p with x264 veryfast, taken to be in proportion to bit rate.
const (
	decodeCoresPerMbit = 0.047
	encodeCoresPerMbit = 0.135
	originLink         = 20 * Mbit
)

// NewGraph returns the graph of a title with the given bytes per second in each
// version. A rate of zero stands for a version that does not exist.
func NewGraph(duration time.Duration, rates []float64) policies.Graph {
	n := len(rates)
	numbers := make([]float64, n*(n+2)) // together, as they are read together
	for i := range numbers {
		numbers[i] = math.Inf(1)
	}
	g := policies.Graph{
		Duration:  duration,
		Rate:      numbers[:n:n],
		Fetch:     numbers[n : 2*n : 2*n],
		Transcode: make([][]float64, n),
	}
	copy(g.Rate, rates)
	for from, rate := range rates {
		g.Transcode[from] = numbers[(from+2)*n:][:n:n]
		if rate == 0 {
			continue
		}
		g.Fetch[from] = rate / originLink
		for to := from + 1; to < n; to++ {
			if rates[to] > 0 {
				g.Transcode[from][to] = (decodeCoresPerMbit*rate + encodeCoresPerMbit*rates[to]) / Mbit
			}
		}
	}
	return g
}

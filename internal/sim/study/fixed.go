package study

import (
	"slices"

	"github.com/transcache/transcache/internal/sim/workload"
)

// BestFixed returns the byte hit ratio of the best content chosen once from the
// true popularities, and present from the start. With ample CPU that is at most
// one version of each block: at some price per byte, the one that earns most.
func BestFixed(w workload.Workload, cacheSize int64) float64 {
	demand := w.Demand()
	chosen := make([]int, len(w.Blocks))
	choose := func(price float64) (bytes float64) {
		for i, b := range w.Blocks {
			rates := w.Titles[b.Title].Graph.Rate
			chosen[i] = bestVersion(demand[i], rates, price)
			if chosen[i] < len(rates) {
				bytes += rates[chosen[i]] * b.Length.Seconds()
			}
		}
		return bytes
	}
	low, high := 0.0, 1.0 // in requests per viewer, so 1 is more than any byte earns
	for range 50 {
		if price := (low + high) / 2; choose(price) > float64(cacheSize) {
			low = price
		} else {
			high = price
		}
	}
	choose(high)

	var hit, all int64
	for _, r := range w.Requests {
		all += r.Bytes
		if int(r.Version) >= chosen[r.Block] {
			hit += r.Bytes
		}
	}
	return float64(hit) / float64(all)
}

// bestVersion returns len(rates) if no version earns its price.
func bestVersion(demand, rates []float64, price float64) int {
	best := len(rates)
	var served, most float64
	for v, rate := range slices.Backward(rates) {
		served += demand[v] * rate
		if earned := served - price*rate; earned > most {
			best, most = v, earned
		}
	}
	return best
}

package soak

import (
	"maps"
	"math"
	"slices"
	"time"
)

// growth is the ratio between one bucket and the next.
const growth = 1.01

// histogram keeps delays to within 1 %, so memory does not grow with a run's length.
type histogram struct {
	buckets map[int]int64
	count   int64
	longest time.Duration
}

func (h *histogram) add(d time.Duration) {
	if h.buckets == nil {
		h.buckets = map[int]int64{}
	}
	h.buckets[int(math.Ceil(math.Log(float64(max(d, 1)))/math.Log(growth)))]++
	h.count++
	h.longest = max(h.longest, d)
}

// percentiles are by nearest rank, and never too low.
func (h *histogram) percentiles() Percentiles {
	curve := make([]float64, 0, 100)
	var seen int64
	for _, bucket := range slices.Sorted(maps.Keys(h.buckets)) {
		bound := min(math.Pow(growth, float64(bucket)), float64(h.longest))
		for seen += h.buckets[bucket]; int64(len(curve)+1)*h.count <= 100*seen; {
			curve = append(curve, math.Ceil(bound/1e3)/1e6)
		}
	}
	return Percentiles{P50: curve[49], P95: curve[94], P99: curve[98], Max: curve[99], Curve: curve}
}

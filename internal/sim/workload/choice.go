package workload

import (
	"math"
	"math/rand/v2"
	"sort"

	"gonum.org/v1/gonum/floats"
)

// choice is a distribution over 0, 1, 2 …, held as cumulative weights.
type choice []float64

func weighted(weights ...float64) choice {
	return floats.CumSum(make([]float64, len(weights)), weights)
}

// zipf gives the item of rank r, from 1, the weight 1 ÷ r^skew.
func zipf(n int, skew float64) choice {
	weights := make([]float64, n)
	for i := range weights {
		weights[i] = math.Pow(float64(i+1), -skew)
	}
	return weighted(weights...)
}

func (c choice) draw(r *rand.Rand) int {
	x := r.Float64() * c[len(c)-1]
	return sort.Search(len(c)-1, func(i int) bool { return c[i] > x })
}

func (c choice) chance(i int) float64 {
	weight := c[i]
	if i > 0 {
		weight -= c[i-1]
	}
	return weight / c[len(c)-1]
}

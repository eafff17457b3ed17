package programme

import (
	"math"
	"slices"
	"time"
)

// vary discounts the pieces of a title that add little to others. It ranks them,
// each time taking the one that is farthest, in look and in time, from all taken.
func vary(pieces []piece, duration time.Duration) {
	const (
		// span is the difference of look that counts as much as the title's length.
		span = 0.5
		// decay halves the weight of the 16th piece, and again at the 256th.
		decay = 0.25
		taken = -1
	)
	nearest := slices.Repeat([]float64{1}, len(pieces))
	for rank := range pieces {
		next, farthest := 0, math.Inf(-1)
		for i, distance := range nearest {
			if far := distance * pieces[i].weight; distance != taken && far > farthest {
				next, farthest = i, far
			}
		}
		p := &pieces[next]
		p.weight *= math.Pow(float64(rank+1), -decay)
		nearest[next] = taken
		for i := range pieces {
			apart := (pieces[i].Start - p.Start).Abs().Seconds() / duration.Seconds()
			nearest[i] = min(nearest[i], p.look.Distance(&pieces[i].look)+span*apart)
		}
	}
}

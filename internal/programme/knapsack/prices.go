package knapsack

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// prices are the Lagrange multipliers of the resources, by the unit.
type prices [Dimensions]float64

func (p *prices) of(w Weight) float64 {
	return p[0]*float64(w[0]) + p[1]*float64(w[1]) + p[2]*float64(w[2])
}

func (p *prices) profit(o Option) float64 { return o.Value - p.of(o.Weight) }

func (p *prices) favourite(group []candidate) candidate {
	best, most := 0, math.Inf(-1)
	for i := range group {
		if profit := p.profit(group[i].Option); profit > most {
			best, most = i, profit
		}
	}
	return group[best]
}

// relax returns the bound that p gives, and the room that its favourites leave.
func (p *prices) relax(groups [][]candidate, capacity Weight) (bound float64, room Weight) {
	room = capacity
	for _, group := range groups {
		c := p.favourite(group)
		bound, room = bound+c.Value, room.less(c.Weight)
	}
	return bound + p.of(room), room
}

// bestPrices finds the prices that give the least bound. The bound is convex in
// them, and in so few dimensions the ellipsoid method needs no tuning.
func bestPrices(groups [][]candidate, capacity Weight) (best prices) {
	const rounds = 400
	least, _ := best.relax(groups, capacity)
	// The ellipsoid holds the prices of whole capacities, of which none can be over least.
	var e ellipsoid
	for d := range Dimensions {
		e.shape[d][d] = Dimensions * least * least
	}
	for range rounds {
		var p prices
		var slope [Dimensions]float64
		if d := floats.MinIdx(e.centre[:]); e.centre[d] < 0 {
			slope[d] = -1
		} else {
			for d := range p {
				p[d] = e.centre[d] / float64(max(capacity[d], 1))
			}
			bound, room := p.relax(groups, capacity)
			if bound < least {
				best, least = p, bound
			}
			for d := range slope {
				slope[d] = float64(room[d]) / float64(max(capacity[d], 1))
			}
		}
		if !e.cut(slope) {
			break
		}
	}
	return best
}

type ellipsoid struct {
	centre [Dimensions]float64
	shape  [Dimensions][Dimensions]float64
}

// cut shrinks e round the half of it that is down the slope, if it still can.
func (e *ellipsoid) cut(slope [Dimensions]float64) bool {
	const n = float64(Dimensions)
	var axis [Dimensions]float64
	for d := range axis {
		axis[d] = floats.Dot(e.shape[d][:], slope[:])
	}
	reach := floats.Dot(axis[:], slope[:])
	if !(reach > 0) {
		return false
	}
	floats.Scale(1/math.Sqrt(reach), axis[:])
	for i := range axis {
		e.centre[i] -= axis[i] / (n + 1)
		for j := range axis {
			e.shape[i][j] = n * n / (n*n - 1) * (e.shape[i][j] - 2/(n+1)*axis[i]*axis[j])
		}
	}
	return true
}

package knapsack

import (
	"math"
	"slices"
)

// swap replaces a group's favourite. Its Option is the difference.
type swap struct {
	candidate
	// frees and fills are the least loss for each unit of a resource that this
	// swap or a later one must free, or that is left for them to fill.
	frees, fills prices
}

type search struct {
	swaps      []swap // by regret
	favourites []int
	value      float64 // of the favourites
	room       Weight  // that they leave
	ceiling    float64

	choice []int
	best   Solution
	limit  float64 // on the loss, in this round
	steps  int     // that are left
}

func newSearch(all, favourites []candidate, p prices, capacity Weight) *search {
	s := &search{room: capacity}
	for _, c := range favourites {
		s.favourites, s.value, s.room = append(s.favourites, c.position), s.value+c.Value, s.room.less(c.Weight)
	}
	s.choice, s.ceiling = slices.Clone(s.favourites), s.value+p.of(s.room)
	frees, fills := prices{math.MaxFloat64, math.MaxFloat64, math.MaxFloat64}, p
	for _, c := range slices.Backward(all) {
		favourite := favourites[c.group]
		if c.position == favourite.position {
			continue
		}
		c.Value, c.Weight = c.Value-favourite.Value, c.Weight.less(favourite.Weight)
		for d, w := range c.Weight {
			if w < 0 {
				frees[d] = min(frees[d], c.regret/float64(-w))
			} else if w > 0 {
				fills[d] = min(fills[d], c.regret/float64(w))
			}
		}
		s.swaps = append(s.swaps, swap{c, frees, fills})
	}
	slices.Reverse(s.swaps)
	return s
}

// run widens the limit round by round. A round that ends has seen every solution
// that loses less, which gives the bound if the next does not end.
func (s *search) run(first Solution, steps int) Solution {
	const firstShare, growth = 1.0 / 1024, 1.3
	s.best, s.steps = first, steps
	bound := s.ceiling
	for s.limit = s.gap() * firstShare; bound-s.best.Value > s.tolerance(); s.limit *= growth {
		if s.branch(0, 0, s.value, s.room); s.steps <= 0 {
			s.best.Bound = max(bound, s.best.Value)
			return s.best
		}
		bound = s.ceiling - s.limit
	}
	s.best.Bound = s.best.Value
	return s.best
}

func (s *search) tolerance() float64 { return 1e-9 * s.ceiling }

// gap is the loss that a solution must stay under to be better than the best.
func (s *search) gap() float64 { return s.ceiling - s.best.Value - s.tolerance() }

// branch tries the choice in hand, and then adding each swap from next on.
func (s *search) branch(next int, regret, value float64, room Weight) {
	if value > s.best.Value && room.enough() {
		s.best.Value = value
		copy(s.best.Choice, s.choice)
	}
	for i := next; i < len(s.swaps) && s.steps > 0; i++ {
		w := &s.swaps[i]
		if s.steps--; regret+w.leastLoss(room) >= min(s.limit, s.gap()) {
			return // later swaps lose no less
		}
		if favourite := s.favourites[w.group]; s.choice[w.group] == favourite {
			s.choice[w.group] = w.position
			s.branch(i+1, regret+w.regret, value+w.Value, room.less(w.Weight))
			s.choice[w.group] = favourite
		}
	}
}

// leastLoss bounds what is yet to be lost by taking any of the swaps from w on.
func (w *swap) leastLoss(room Weight) float64 {
	least := w.regret
	for d, r := range &room {
		loss := float64(r) * w.fills[d]
		if r < 0 {
			loss = float64(-r) * w.frees[d]
		}
		if loss > least {
			least = loss
		}
	}
	return least
}

// Package knapsack solves the multiple-choice multi-dimensional knapsack problem
// by branch and bound.
//
// At the best prices for the resources, each group has a favourite option, and
// every other has a regret. A solution is then worth the linear relaxation's
// bound, less its regrets and the price of the room that it leaves. So the search
// begins at the favourites and tries sets of swaps, in widening circles of loss.
package knapsack

import (
	"cmp"
	"slices"
)

// Dimensions is the number of resources.
const Dimensions = 3

// Steps is a search of about a tenth of a second.
const Steps = 4_000_000

// None is the choice of no option from a group.
const None = -1

// Weight is an amount of each resource. None is negative.
type Weight [Dimensions]int64

// Within reports whether w is nowhere above limit.
func (w Weight) Within(limit Weight) bool { return limit.less(w).enough() }

func (w Weight) less(v Weight) Weight { return Weight{w[0] - v[0], w[1] - v[1], w[2] - v[2]} }

// enough reports whether w, as the room that is left, is nowhere negative.
func (w Weight) enough() bool { return w[0]|w[1]|w[2] >= 0 }

// Option is one way to take a group.
type Option struct {
	Value  float64
	Weight Weight
}

// Solution never exceeds the capacity.
type Solution struct {
	// Choice holds the position of each group's option, or [None].
	Choice []int
	// No solution is worth more than Bound. It equals Value if the search was
	// finished, which proves Value the best to nine digits.
	Value, Bound float64
}

// candidate is an option that could be chosen, or a group's None.
type candidate struct {
	Option
	group, position int
	regret          float64
}

// Solve takes at most one option of each group, for the most value. It stops
// short after some number of steps, so the same input gives the same answer.
func Solve(groups [][]Option, capacity Weight, steps int) Solution {
	useful := make([][]candidate, len(groups))
	for g, options := range groups {
		useful[g] = []candidate{{group: g, position: None}}
		for i, o := range options {
			if o.Value > 0 && o.Weight.Within(capacity) {
				useful[g] = append(useful[g], candidate{Option: o, group: g, position: i})
			}
		}
	}
	p := bestPrices(useful, capacity)
	favourites := make([]candidate, len(groups))
	for g, group := range useful {
		favourites[g] = p.favourite(group)
		for i, c := range group {
			group[i].regret = p.profit(favourites[g].Option) - p.profit(c.Option)
		}
	}
	all := slices.Concat(useful...)
	slices.SortStableFunc(all, func(a, b candidate) int {
		return cmp.Or(cmp.Compare(a.regret, b.regret), cmp.Compare(p.profit(b.Option), p.profit(a.Option)))
	})
	return newSearch(all, favourites, p, capacity).run(greedy(all, len(groups), capacity), steps)
}

// greedy takes each candidate in turn that fits and adds value.
func greedy(all []candidate, groups int, room Weight) Solution {
	s := Solution{Choice: slices.Repeat([]int{None}, groups)}
	held := make([]Option, groups)
	for _, c := range all {
		if left := room.less(c.Weight.less(held[c.group].Weight)); c.Value > held[c.group].Value && left.enough() {
			s.Value += c.Value - held[c.group].Value
			room, held[c.group], s.Choice[c.group] = left, c.Option, c.position
		}
	}
	return s
}

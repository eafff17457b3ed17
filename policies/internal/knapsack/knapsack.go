// Package knapsack solves the 0-1 knapsack problem by dynamic programming.
package knapsack

import (
	"cmp"
	"math"
	"slices"
)

// Item is something to pack. Its size is positive.
type Item struct{ Size, Profit float64 }

const (
	// core is how many items on each side of the greedy solution's edge are in
	// doubt. Denser items are always packed, and less dense ones never.
	core = 128
	// cells is the most steps into which the room for the core is divided.
	cells = 1 << 14
)

// Solve returns the indices of the items to pack. The answer always fits. It is
// optimal for up to 128 items with whole sizes and a capacity of up to 16,384;
// beyond that, sizes are rounded up and only a core of items is in doubt.
func Solve(items []Item, capacity float64) []int {
	order := make([]int, len(items))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(a, b int) int {
		return cmp.Compare(items[b].Profit/items[b].Size, items[a].Profit/items[a].Size)
	})
	edge := 0
	for room := capacity; edge < len(order) && items[order[edge]].Size <= room; edge++ {
		room -= items[order[edge]].Size
	}
	if edge == len(order) {
		return order
	}
	sure := max(0, edge-core)
	for _, i := range order[:sure] {
		capacity -= items[i].Size
	}
	return append(order[:sure:sure], pack(items, order[sure:min(len(order), edge+core)], capacity)...)
}

// pack returns the most profitable subset of candidates that fits.
func pack(items []Item, candidates []int, capacity float64) []int {
	step := max(1, capacity/cells)
	room := int(capacity / step)
	size := func(i int) int { return int(min(math.Ceil(items[i].Size/step), cells+1)) }

	best := make([]float64, room+1)
	takes := make([][]bool, len(candidates))
	for n, i := range candidates {
		takes[n] = make([]bool, room+1)
		for r, s := room, size(i); r >= s; r-- {
			if with := best[r-s] + items[i].Profit; with > best[r] {
				best[r], takes[n][r] = with, true
			}
		}
	}
	var packed []int
	for n, i := range slices.Backward(candidates) {
		if takes[n][room] {
			packed = append(packed, i)
			room -= size(i)
		}
	}
	return packed
}

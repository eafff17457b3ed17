package knapsack

import (
	"math/rand/v2"
	"slices"
	"testing"
)

func total(items []Item, chosen []int) (sum Item) {
	for _, i := range chosen {
		sum.Size, sum.Profit = sum.Size+items[i].Size, sum.Profit+items[i].Profit
	}
	return sum
}

func bruteForce(items []Item, room float64) float64 {
	if len(items) == 0 {
		return 0
	}
	best := bruteForce(items[1:], room)
	if first := items[0]; first.Size <= room {
		best = max(best, first.Profit+bruteForce(items[1:], room-first.Size))
	}
	return best
}

func randomItems(r *rand.Rand, n, largest int) []Item {
	items := make([]Item, n)
	for i := range items {
		items[i] = Item{Size: float64(1 + r.IntN(largest)), Profit: float64(r.IntN(100))}
	}
	return items
}

func TestSmallProblemsAreSolvedExactly(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	for range 300 {
		items, room := randomItems(r, r.IntN(12), 30), float64(r.IntN(100))
		got, want := total(items, Solve(items, room)), bruteForce(items, room)
		if got.Size > room || got.Profit != want {
			t.Fatalf("packed %+v of %v into %v, want a profit of %v", got, items, room, want)
		}
	}
}

func TestLargeProblemsComeNearTheFractionalBound(t *testing.T) {
	const room = 5e8
	items := randomItems(rand.New(rand.NewPCG(1, 1)), 5000, 1e6)
	got := total(items, Solve(items, room))

	slices.SortFunc(items, func(a, b Item) int { return int(b.Profit*a.Size - a.Profit*b.Size) })
	left, bound := room, 0.0
	for _, item := range items {
		taken := min(left, item.Size)
		left, bound = left-taken, bound+item.Profit*taken/item.Size
	}
	if got.Size > room || got.Profit < 0.999*bound {
		t.Errorf("packed %+v into %v, with a bound of %v", got, room, bound)
	}
}

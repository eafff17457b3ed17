package policies

import (
	"cmp"
	"math"
	"testing"

	"pgregory.net/rapid"
)

// detour has no edge from 0 to 2, and a cheap way to 3 through both 1 and 2.
func detour() *Graph {
	return &Graph{
		Rate:  []float64{4, 3, 2, 1},
		Fetch: []float64{5, inf, inf, inf},
		Transcode: [][]float64{
			{inf, 1, inf, 9},
			{inf, inf, 1, 8},
			{inf, inf, inf, 1},
			{inf, inf, inf, inf},
		},
	}
}

func TestRoute(t *testing.T) {
	for _, c := range []struct {
		name, policy string
		generations  int
		graph        *Graph
		held         []Copy
		wanted       int8
		want         Route
	}{
		{"exact beats all", "tec-2", 1, ladder(), []Copy{{0, 0}, {2, 5}}, 2, Route{From: 2}},
		{"cheapest copy", "tec-2", 0, ladder(), []Copy{{0, 0}, {1, 1}}, 2, Route{From: 1}},
		{"cap passes over a transcode", "tec-2", 1, ladder(), []Copy{{0, 0}, {1, 1}}, 2, Route{From: 0}},
		{"cap forces a miss", "tec-2", 1, ladder(), []Copy{{1, 1}}, 2, Route{2, true}},
		{"worse copies are useless", "tec-2", 0, ladder(), []Copy{{2, 0}}, 1, Route{1, true}},
		{"origin has only the source", "tec-2", 0, sourceOnly(ladder()), nil, 2, Route{0, true}},
		{"lru never transcodes a copy", "lru", 0, ladder(), []Copy{{0, 0}}, 2, Route{2, true}},
		{"coverage fetches the original", "coverage", 0, ladder(), nil, 2, Route{0, true}},
		{"MASP follows a path", "resp", 0, detour(), []Copy{{0, 0}}, 2, Route{From: 0}},
		{"MATC needs an edge", "resp-matc", 0, detour(), []Copy{{0, 0}}, 2, Route{0, true}},
	} {
		p := newProxy(t, c.policy, Options{MaxGenerations: c.generations})
		if got := p.Route(key(1, c.wanted), c.graph, c.held); got != c.want {
			t.Errorf("%s: got %+v, want %+v", c.name, got, c.want)
		}
	}
}

func TestCostRespectsTheCap(t *testing.T) {
	for generations, want := range []path{{3, 3}, {9, 1}, {9, 1}, {3, 3}} {
		p := newProxy(t, "resp", Options{MaxGenerations: generations})
		if cost, encodes := p.Cost(detour(), Route{}, 0, 3); (path{cost, encodes}) != want {
			t.Errorf("cap %d: cost %v in %d encodes, want %+v", generations, cost, encodes, want)
		}
	}
}

// everyPath tries every chain of at most encodes transcodes.
func everyPath(g *Graph, from, to int8, encodes int) float64 {
	if from == to {
		return 0
	}
	least := inf
	for next := from + 1; next <= to && encodes > 0; next++ {
		least = min(least, g.Transcode[from][next]+everyPath(g, next, to, encodes-1))
	}
	return least
}

func TestMASPAgreesWithBruteForce(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		g := drawGraph(t, rapid.IntRange(2, 8).Draw(t, "versions"))
		limit := rapid.IntRange(0, 4).Draw(t, "cap")
		c, _ := New("resp", Options{MaxGenerations: limit})
		limit = cmp.Or(limit, 99)
		for wanted := range g.versions() {
			var held []Copy
			var generations [maxVersions]int
			want := inf
			for v := range wanted {
				if generations[v] = rapid.IntRange(-2, 2).Draw(t, "generation, if held"); generations[v] >= 0 {
					held = append(held, Copy{v, generations[v]})
					want = min(want, everyPath(g, v, wanted, limit-generations[v]))
				}
			}
			r := c.Route(key(1, wanted), g, held)
			if r.Origin != math.IsInf(want, 1) {
				t.Fatalf("route %+v to %d, though the cheapest from %v costs %v", r, wanted, held, want)
			}
			if cost, encodes := c.Cost(g, r, generations[r.From], wanted); !r.Origin && (cost != want || generations[r.From]+encodes > limit) {
				t.Fatalf("route %+v to %d costs %v in %d encodes, want %v", r, wanted, cost, encodes, want)
			}
		}
	})
}

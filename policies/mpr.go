package policies

import "github.com/transcache/transcache/policies/internal/knapsack"

// mpr is maximum profit replacement. From time to time it solves the 0-1
// knapsack over every segment ever requested; in between, a chosen segment
// displaces any that is not chosen. Its memory and time grow with the library.
type mpr struct {
	profits
	library []piece // in order of first offer
	seen    map[place]bool
	chosen  map[place]versions

	requests, solveAt int
}

// piece is a segment in all its versions.
type piece struct {
	key     Key
	graph   *Graph
	seconds float64
}

// mprPause spaces the solutions: the requests seen grow by 1 part in mprPause.
const mprPause = 4

func newMPR(b *books) policy {
	p := &mpr{seen: map[place]bool{}}
	p.init(b)
	p.worth = p.standing
	return p
}

// standing maps profit into [0, 1), and lifts the chosen above the rest.
func (p *mpr) standing(e *entry, f family) float64 {
	profit := p.generalised(e, f)
	rank := profit / (1 + profit)
	if p.isChosen(e) {
		rank++
	}
	return rank
}

func (p *mpr) isChosen(e *entry) bool { return p.chosen[e.key.place()].has(e.key.Version) }

func (p *mpr) admits(o Offer) (bool, versions) {
	if !p.seen[o.Key.place()] {
		p.seen[o.Key.place()] = true
		seconds := o.Graph.size(o.Key, o.Bytes) / o.Graph.rate(o.Key.Version)
		p.library = append(p.library, piece{o.Key, o.Graph, seconds})
	}
	return true, 0
}

func (p *mpr) outweighs(e *entry, _ int64, victims []*entry) bool {
	return p.isChosen(e) && !p.isChosen(victims[len(victims)-1])
}

func (p *mpr) requested(v visit) {
	p.profits.requested(v)
	if p.requests++; p.requests > p.solveAt {
		p.solveAt = p.requests + p.requests/mprPause
		p.solve()
	}
}

func (p *mpr) solve() {
	var keys []Key
	var items []knapsack.Item
	for _, piece := range p.library {
		for _, e := range p.candidates(piece) {
			size := max(1, piece.seconds*e.graph.rate(e.key.Version))
			keys = append(keys, e.key)
			items = append(items, knapsack.Item{Size: size, Profit: e.value * size})
		}
	}
	p.chosen = map[place]versions{}
	for _, i := range knapsack.Solve(items, float64(p.capacity)) {
		p.chosen[keys[i].place()] |= only(keys[i].Version)
	}
	for _, piece := range p.library {
		p.revalueAll(p.family(piece.key))
	}
}

// candidates returns a segment's profitable versions, most profitable first. A
// knapsack needs profits that add up, so each is valued given those before it.
func (p *mpr) candidates(of piece) []*entry {
	var taken []*entry
	var f family
	for {
		var best entry
		for v := range of.graph.versions() {
			e := entry{key: of.key.withVersion(v), graph: of.graph}
			if f.find(v) == nil {
				if e.value = p.generalised(&e, f); e.value > best.value {
					best = e
				}
			}
		}
		if best.value == 0 {
			return taken
		}
		taken, f = append(taken, &best), f.with(&best)
	}
}

package hmm

import (
	"iter"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Network joins models, of at most 65,536 states in all, into one.
type Network struct {
	Models []Model
	// Follows[a][b] is the chance that a run of model b comes after one of a.
	Follows [][]float64
	// Trust multiplies log densities. Below 1, it allows for vectors that
	// repeat what their neighbours say.
	Trust float64
}

// node is a state of the network, with its chances as logs.
type node struct {
	model, first int // first is the model's first node
	share        float64
	from         []float64 // from each state of the model
	density      func([]float64) float64
}

func (n Network) nodes() (nodes []node) {
	for model, m := range n.Models {
		first := len(nodes)
		for j, s := range m {
			from := make([]float64, len(m))
			for i := range m {
				from[i] = math.Log(m[i].Next[j])
			}
			nodes = append(nodes, node{model, first, math.Log(s.Share), from, s.density()})
		}
	}
	return nodes
}

// Decode returns the model of each vector on the likeliest path, found in one
// Viterbi pass. Each vector comes with the chance that a new run begins at it.
func (n Network) Decode(steps iter.Seq2[[]float64, float64]) []int {
	nodes := n.nodes()
	scores, next := make([]float64, len(nodes)), make([]float64, len(nodes))
	var back []uint16 // for each step and node, the node before it
	for x, begins := range steps {
		first, stays := len(back) == 0, math.Log1p(-begins)
		entries := n.entries(scores, math.Log(begins))
		for j, to := range nodes {
			best := entries[to.model]
			if first {
				best.score = 0
			}
			best.score += to.share
			for i, chance := range to.from {
				if score := scores[to.first+i] + stays + chance; !first && score > best.score {
					best = arrival{to.first + i, score}
				}
			}
			next[j], back = best.score+n.Trust*to.density(x), append(back, uint16(best.from))
		}
		scores, next = next, scores
	}
	path := make([]int, len(back)/len(nodes))
	at := floats.MaxIdx(scores)
	for t := range slices.Backward(path) {
		path[t], at = nodes[at].model, int(back[t*len(nodes)+at])
	}
	return path
}

type arrival struct {
	from  int
	score float64
}

// entries returns the best way to begin a run of each model.
func (n Network) entries(scores []float64, begins float64) []arrival {
	entries := slices.Repeat([]arrival{{score: math.Inf(-1)}}, len(n.Models))
	first := 0
	for a, m := range n.Models {
		exit := first + floats.MaxIdx(scores[first:first+len(m)])
		for b, chance := range n.Follows[a] {
			if score := scores[exit] + begins + math.Log(chance); score > entries[b].score {
				entries[b] = arrival{exit, score}
			}
		}
		first += len(m)
	}
	return entries
}

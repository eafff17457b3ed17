package hmm

import (
	"slices"

	"gonum.org/v1/gonum/floats"
)

// unseen is the count given to what never happened, so that it remains possible.
const unseen = 0.1

// tally is the weighted vectors and transitions of a state.
type tally struct {
	weight             float64
	sum, squares, next []float64
}

func newTally(size, states int) tally {
	return tally{sum: make([]float64, size), squares: make([]float64, size), next: slices.Repeat([]float64{unseen}, states)}
}

func newTallies(size, states int) []tally {
	tallies := make([]tally, states)
	for i := range tallies {
		tallies[i] = newTally(size, states)
	}
	return tallies
}

func (t *tally) add(x []float64, weight float64) {
	t.weight += weight
	for i, v := range x {
		t.sum[i] += weight * v
		t.squares[i] += weight * v * v
	}
}

// state leaves Share to be divided by the weight of all states.
func (t *tally) state(floor []float64) State {
	s := State{Share: t.weight + unseen, Next: slices.Clone(t.next)}
	floats.Scale(1/floats.Sum(s.Next), s.Next)
	weight := max(t.weight, 1e-300)
	for i, sum := range t.sum {
		mean := sum / weight
		s.Mean, s.Variance = append(s.Mean, mean), append(s.Variance, max(t.squares[i]/weight-mean*mean, floor[i]))
	}
	return s
}

func modelOf(tallies []tally, floor []float64) Model {
	m := make(Model, len(tallies))
	var total float64
	for i := range m {
		m[i] = tallies[i].state(floor)
		total += m[i].Share
	}
	for i := range m {
		m[i].Share /= total
	}
	return m
}

package hmm

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Sequence is consecutive vectors of one size.
type Sequence [][]float64

// Train fits a model by Baum-Welch to sequences, of which none is empty. No
// variance falls below its floor. The same input gives the same model.
func Train(sequences []Sequence, states int, floor []float64) Model {
	const rounds, settled = 30, 1e-3
	all := slices.Concat(sequences...)
	m, before := initial(all, states, floor), math.Inf(-1)
	for range rounds {
		var likelihood float64
		if m, likelihood = m.improved(sequences, floor); likelihood-before < settled*float64(len(all)) {
			break
		}
		before = likelihood
	}
	return m
}

// initial gives each state an equal part of the vectors, split along the
// element that varies most against its floor.
func initial(all Sequence, states int, floor []float64) Model {
	states = min(states, len(all))
	whole := newTally(len(floor), 1)
	for _, x := range all {
		whole.add(x, 1)
	}
	widest := floats.MaxIdx(floats.DivTo(make([]float64, len(floor)), whole.state(floor).Variance, floor))
	slices.SortStableFunc(all, func(a, b []float64) int { return cmp.Compare(a[widest], b[widest]) })
	tallies := newTallies(len(floor), states)
	for i, x := range all {
		state := i * states / len(all)
		tallies[state].add(x, 1)
		tallies[state].next[state]++
	}
	return modelOf(tallies, floor)
}

// improved is one round of Baum-Welch. It also returns m's log likelihood.
func (m Model) improved(sequences []Sequence, floor []float64) (_ Model, likelihood float64) {
	tallies := newTallies(len(floor), len(m))
	for _, s := range sequences {
		emit, forward, l := m.forward(s)
		m.backward(s, emit, forward, tallies)
		likelihood += l
	}
	return modelOf(tallies, floor), likelihood
}

// forward returns the chance of each state at each step, given the steps so far,
// and the densities, scaled by what makes those chances add up to 1.
func (m Model) forward(s Sequence) (emit, forward [][]float64, likelihood float64) {
	densities := make([]func([]float64) float64, len(m))
	for i, state := range m {
		densities[i] = state.density()
	}
	for t, x := range s {
		e, f := make([]float64, len(m)), make([]float64, len(m))
		for j := range m {
			e[j] = densities[j](x)
		}
		peak := floats.Max(e)
		for j := range m {
			if e[j] = math.Exp(e[j] - peak); t == 0 {
				f[j] = m[j].Share * e[j]
				continue
			}
			for i := range m {
				f[j] += forward[t-1][i] * m[i].Next[j] * e[j]
			}
		}
		sum := floats.Sum(f)
		floats.Scale(1/sum, e)
		floats.Scale(1/sum, f)
		emit, forward, likelihood = append(emit, e), append(forward, f), likelihood+peak+math.Log(sum)
	}
	return emit, forward, likelihood
}

// backward adds the expected visits and transitions of s to the tallies.
func (m Model) backward(s Sequence, emit, forward [][]float64, tallies []tally) {
	later, now := slices.Repeat([]float64{1}, len(m)), make([]float64, len(m))
	for t, x := range slices.Backward(s) {
		for i := range m {
			tallies[i].add(x, forward[t][i]*later[i])
			now[i] = 0
			for j := 0; j < len(m) && t > 0; j++ {
				onward := m[i].Next[j] * emit[t][j] * later[j]
				tallies[i].next[j] += forward[t-1][i] * onward
				now[i] += onward
			}
		}
		later, now = now, later
	}
}

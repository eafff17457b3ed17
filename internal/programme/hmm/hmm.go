// Package hmm trains hidden Markov models with Gaussian states, and decodes a
// sequence through several of them at once.
package hmm

import (
	"errors"
	"math"
)

// Model is an HMM in which any state may follow any other. Its JSON form is
// part of a model's stored format.
type Model []State

// State emits vectors whose elements are independent and normal.
type State struct {
	// Share is the part of the time that the model spends here. A sequence may
	// begin anywhere in a run, so it is the chance of beginning here too.
	Share float64 `json:"share"`
	// Next is the chance of each state coming next.
	Next     []float64 `json:"next"`
	Mean     []float64 `json:"mean"`
	Variance []float64 `json:"variance"`
}

// Check returns an error unless m can decode vectors of the given size.
func (m Model) Check(size int) error {
	const most, tiny, huge = 64, 1e-12, 1e12
	if len(m) == 0 || len(m) > most {
		return errors.New("it has no states, or too many")
	}
	for _, s := range m {
		if len(s.Next) != len(m) || len(s.Mean) != size || len(s.Variance) != size {
			return errors.New("a state has too few or too many numbers")
		}
		if !within(tiny, 1, s.Share) || !within(tiny, 1, s.Next...) || !within(-huge, huge, s.Mean...) || !within(tiny, huge, s.Variance...) {
			return errors.New("a state has a number out of range")
		}
	}
	return nil
}

func within(low, high float64, numbers ...float64) bool {
	for _, x := range numbers {
		if !(x >= low && x <= high) {
			return false
		}
	}
	return true
}

// density returns a function that gives the log of s's density.
func (s State) density() func(x []float64) float64 {
	var base float64
	for _, v := range s.Variance {
		base += math.Log(2 * math.Pi * v)
	}
	return func(x []float64) float64 {
		sum := base
		for i, mean := range s.Mean {
			sum += (x[i] - mean) * (x[i] - mean) / s.Variance[i]
		}
		return -sum / 2
	}
}

// Package programme composes, from indexed titles, what a viewer most wants to
// see within their time, battery and bytes. It is pure. The packages beneath it
// make the indexes.
package programme

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/transcache/transcache/internal/programme/index"
	"github.com/transcache/transcache/internal/programme/knapsack"
	"github.com/transcache/transcache/internal/programme/summary"
)

// The causes for which there is no programme. They are wrapped with the details.
var (
	ErrBudget  = errors.New("impossible budget")
	ErrConcept = errors.New("unknown concept")
	// ErrRequest is for what makes no sense, such as a negative weight.
	ErrRequest = errors.New("bad request")
)

// Request is what a viewer wants.
type Request struct {
	// Titles come in the programme in this order. A title counts only once.
	Titles []*index.Index
	// Interests gives concepts their weights; those not named are left out.
	// Without any, the programme is a digest of everything.
	Interests map[string]float64
	Budget
}

// Seconds converts a limit, rounding up so that a tiny one is not taken for none.
func Seconds(s float64) time.Duration {
	const century = 3e9
	return time.Duration(math.Ceil(min(max(s, -century), century) * float64(time.Second)))
}

// Programme is items to be shown one after another.
type Programme struct {
	Items []Item
	// Cost is within the budget.
	Cost Cost
	// No programme has a relevance above Bound, which equals Relevance unless
	// the search stopped short.
	Relevance, Bound float64
}

// Item is a range of a title, to be played or to be held as a still.
type Item struct {
	Title string
	summary.Part
	// Concept is empty if no model labelled the title.
	Concept string
}

// Compose picks at most one summary of each piece, for the most relevance within
// the budget. The same request always gives the same programme.
func Compose(r Request) (Programme, error) {
	capacity, err := r.capacity()
	if err != nil {
		return Programme{}, err
	}
	pieces, err := r.wanted()
	if err != nil {
		return Programme{}, err
	}
	groups := make([][]knapsack.Option, len(pieces))
	for i, p := range pieces {
		for _, s := range p.summaries {
			groups[i] = append(groups[i], knapsack.Option{Value: p.relevance(s), Weight: r.cost(s).weight()})
		}
	}
	solution := knapsack.Solve(groups, capacity, knapsack.Steps)
	out := Programme{Relevance: solution.Value, Bound: solution.Bound}
	for i, choice := range solution.Choice {
		if choice == knapsack.None {
			continue
		}
		p := pieces[i]
		for _, part := range p.summaries[choice] {
			out.Items = append(out.Items, Item{p.title, part, p.Concept})
		}
		out.Cost = out.Cost.plus(r.cost(p.summaries[choice]))
	}
	if len(out.Items) == 0 {
		return Programme{}, r.impossible(pieces)
	}
	return out, nil
}

// impossible says what the least programme would take.
func (r Request) impossible(pieces []piece) error {
	var costs []Cost
	for _, p := range pieces {
		for _, s := range p.summaries {
			if p.relevance(s) > 0 {
				costs = append(costs, r.cost(s))
			}
		}
	}
	least := slices.MinFunc(costs, func(a, b Cost) int { return cmp.Or(cmp.Compare(a.Battery, b.Battery), cmp.Compare(a.Time, b.Time)) })
	up := func(d time.Duration) time.Duration { return (d + time.Millisecond - 1).Truncate(time.Millisecond) }
	return fmt.Errorf("%w: the least that can be shown takes %v of viewing, %v of battery and %d bytes", ErrBudget, up(least.Time), up(least.Battery), least.Bytes)
}

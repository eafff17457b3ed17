package programme

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/transcache/transcache/internal/programme/index"
	"github.com/transcache/transcache/internal/programme/labels"
	"github.com/transcache/transcache/internal/programme/shots"
	"github.com/transcache/transcache/internal/programme/summary"
)

// piece is one that the viewer may want.
type piece struct {
	index.Piece
	title     string
	look      shots.Look
	summaries []summary.Summary
	// weight is the relevance of a second of the whole piece.
	weight float64
}

// relevance grows as the root of the part that is shown, so a little of many
// pieces is worth more than all of a few. A second of a still conveys less.
func (p piece) relevance(s summary.Summary) float64 {
	var conveyed float64
	for _, part := range s {
		fidelity := 1.0
		switch part.Level {
		case summary.Panorama:
			fidelity = 0.6
		case summary.KeyFrame:
			fidelity = 0.2
		}
		conveyed += fidelity * part.Duration().Seconds()
	}
	return p.weight * math.Sqrt((p.End-p.Start).Seconds()*conveyed)
}

// wanted returns the pieces of interest, of which there is one at least.
func (r Request) wanted() (pieces []piece, err error) {
	if len(r.Titles) == 0 {
		return nil, fmt.Errorf("%w: a programme needs a title", ErrRequest)
	}
	interest, err := r.interest()
	if err != nil {
		return nil, err
	}
	seen := map[uint64]bool{}
	for _, x := range r.Titles {
		if !seen[x.ID] {
			seen[x.ID], pieces = true, append(pieces, piecesOf(x, interest)...)
		}
	}
	if len(pieces) == 0 {
		return nil, fmt.Errorf("%w: nothing in these titles is labelled with a concept of interest", ErrRequest)
	}
	return pieces, nil
}

func piecesOf(x *index.Index, interest func(concept string) float64) (pieces []piece) {
	for _, p := range x.Pieces {
		weight := interest(p.Concept)
		if weight == 0 {
			continue
		}
		const blank = 0.01 // what a black screen is worth
		samples, substance := x.Samples.Between(p.Start, p.End), 0.0
		for _, s := range samples {
			substance += summary.Substance(s) / float64(len(samples))
		}
		pieces = append(pieces, piece{p, x.Title, samples.Look(), summary.Of(samples, p.End), weight * max(substance, blank)})
	}
	vary(pieces, x.Duration)
	return pieces
}

// interest returns a function that gives a concept's weight, from 0 to 1.
func (r Request) interest() (func(concept string) float64, error) {
	if len(r.Interests) == 0 {
		return func(string) float64 { return 1 }, nil
	}
	var known []string
	for _, x := range r.Titles {
		for _, name := range x.Concepts {
			if labels.Find(known, name) < 0 {
				known = append(known, name)
			}
		}
	}
	weights := make([]float64, len(known))
	for _, name := range slices.Sorted(maps.Keys(r.Interests)) {
		switch i, weight := labels.Find(known, name), r.Interests[name]; {
		case len(known) == 0:
			return nil, fmt.Errorf("%w %q: no model has labelled these titles; train one with transcache index train, or give no interests", ErrConcept, name)
		case i < 0:
			return nil, fmt.Errorf("%w %q: choose among %s", ErrConcept, name, strings.Join(known, ", "))
		case !(weight >= 0) || math.IsInf(weight, 1):
			return nil, fmt.Errorf("%w: the weight of %q is %v, and must be zero or more", ErrRequest, name, weight)
		default:
			weights[i] = max(weights[i], weight)
		}
	}
	most := slices.Max(weights)
	if most == 0 {
		return nil, fmt.Errorf("%w: every interest has a weight of zero", ErrRequest)
	}
	return func(concept string) float64 {
		const negligible = 1e-12
		if i := labels.Find(known, concept); i >= 0 && weights[i]/most > negligible {
			return weights[i] / most
		}
		return 0
	}, nil
}

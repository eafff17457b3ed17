package index

import (
	"time"

	"github.com/transcache/transcache/internal/programme/concepts"
)

// shortest is the least length of a scene: enough to make sense, and few enough
// in a long title to choose among quickly.
func (x *Index) shortest() time.Duration {
	const least, mostPieces = 2 * time.Second, 200
	return max(least, x.Duration/mostPieces)
}

// scenes joins short shots and divides long ones.
func (x *Index) scenes() (pieces []Piece) {
	shortest := x.shortest()
	start := x.Samples[0].Time
	for _, cut := range x.Cuts() {
		if cut-start >= shortest && x.Duration-cut >= shortest {
			pieces, start = x.divide(pieces, Piece{Start: start, End: cut}, 3*shortest), cut
		}
	}
	return x.divide(pieces, Piece{Start: start, End: x.Duration}, 3*shortest)
}

// runs makes a piece of each run of a concept, unless it is very long.
func (x *Index) runs(model *concepts.Model) (pieces []Piece) {
	longest := max(2*time.Minute, 3*x.shortest())
	path, start := model.Label(x.Samples), x.Samples[0].Time
	for i, concept := range path {
		end := x.Duration
		if i+1 < len(path) {
			if end = x.Samples[i+1].Time; path[i+1] == concept {
				continue
			}
		}
		pieces, start = x.divide(pieces, Piece{start, end, model.Concepts[concept].Name}, longest), end
	}
	return pieces
}

// divide appends p, halved until no part is longer than longest. It parts at a
// cut in the middle third if there is one.
func (x *Index) divide(pieces []Piece, p Piece, longest time.Duration) []Piece {
	length := p.End - p.Start
	middle := x.Samples.Between(p.Start+length/3, p.End-length/3)
	if length <= longest || len(middle) == 0 {
		return append(pieces, p)
	}
	at := middle[len(middle)/2].Time
	for _, s := range middle {
		if s.Cut {
			at = s.Time
		}
	}
	pieces = x.divide(pieces, Piece{p.Start, at, p.Concept}, longest)
	return x.divide(pieces, Piece{at, p.End, p.Concept}, longest)
}

package policies

import (
	"math"
	"time"
)

// Graph is one title's object relation graph. The caller owns it, passes the
// same pointer each time, and may update its numbers in place between calls.
// Its slices have an element per version.
type Graph struct {
	// Duration is the title's playing time.
	Duration time.Duration
	// Rate is bytes per second of playing time.
	Rate []float64
	// Fetch is fetch time ÷ playing time; +Inf where the origin lacks the version.
	Fetch []float64
	// Transcode[from][to] is transcoding time ÷ playing time; +Inf where impossible.
	Transcode [][]float64
	// Gain is set only for a layered title: see [LayeredGraph].
	Gain []float64
}

func (g *Graph) versions() int8 { return int8(min(len(g.Rate), maxVersions)) }

// rate is never zero, so that it can divide.
func (g *Graph) rate(v int8) float64 { return max(g.Rate[v], 1e-9) }

// size estimates the bytes of a whole segment, of which part is in hand.
func (g *Graph) size(k Key, part int64) float64 {
	span := min(g.Duration, (k.Segment+1).Start()) - k.Segment.Start()
	return max(g.Rate[k.Version]*span.Seconds(), float64(part))
}

// path is a chain of transcodes.
type path struct {
	cost    float64 // +Inf if there is none
	encodes int
}

func (p path) exists() bool { return !math.IsInf(p.cost, 1) }

// shortest returns the cheapest path of at most limit encodes. Edges lead only
// to higher versions, so each round can relax them in place from the far end.
func (g *Graph) shortest(from, to int8, limit int) path {
	switch {
	case from == to:
		return path{}
	case from > to || limit < 1:
		return path{cost: math.Inf(1)}
	case limit == 1 || g.directIsBest(from, to):
		return path{g.Transcode[from][to], 1}
	}
	var best [maxVersions]path
	for v := from + 1; v <= to; v++ {
		best[v] = path{g.Transcode[from][v], 1}
	}
	for improved := true; improved && limit > 1; limit-- {
		improved = false
		for v := to; v > from; v-- {
			for via := from + 1; via < v; via++ {
				if cost := best[via].cost + g.Transcode[via][v]; cost < best[v].cost {
					best[v], improved = path{cost, best[via].encodes + 1}, true
				}
			}
		}
	}
	return best[to]
}

// directIsBest reports whether even the first edge of any other path costs as much.
func (g *Graph) directIsBest(from, to int8) bool {
	edges := g.Transcode[from]
	for _, first := range edges[from+1 : to] {
		if first < edges[to] {
			return false
		}
	}
	return true
}

package trace

import (
	"math"
	"time"
)

// assumedRate gives a playing time to version 0 of a block that states none.
const assumedRate = 2 * Mbit

// estimate fills in what rows leave unsaid: the sizes of versions that nobody
// asked for, playing times, and from those each title's graph.
func (t *Trace) estimate() {
	versions := 1
	for _, r := range t.Requests {
		versions = max(versions, int(r.Version)+1)
	}
	sizes := make([]float64, len(t.Blocks)*versions) // 0 if unknown
	sizesOf := func(block int32) []float64 { return sizes[int(block)*versions:][:versions] }
	for i, b := range t.Blocks {
		sizesOf(int32(i))[0] = float64(b.SourceBytes)
	}
	for _, r := range t.Requests {
		sizesOf(r.Block)[r.Version] = float64(max(r.Bytes, 1))
	}
	scale := relativeSizes(sizes, versions)

	for i := range t.Titles {
		title := &t.Titles[i]
		rates := make([]float64, versions)
		var played time.Duration
		for block := title.First; block < title.End; block++ {
			size := sizesOf(block)
			fillSizes(size, scale)
			for v := range rates {
				rates[v] += size[v]
			}
			b := &t.Blocks[block]
			b.SourceBytes = int64(math.Round(min(size[0], maxBytes)))
			if b.Length == 0 {
				b.Length = t.lengthOf(block)
			}
			played += b.Length
			title.Graph.Duration = max(title.Graph.Duration, b.Position+b.Length)
		}
		for v := range rates {
			rates[v] /= played.Seconds()
		}
		title.Graph = NewGraph(title.Graph.Duration, rates)
	}
}

// lengthOf estimates a playing time: up to the next block or the title's end.
func (t *Trace) lengthOf(block int32) time.Duration {
	b := t.Blocks[block]
	switch title := &t.Titles[b.Title]; {
	case block+1 < title.End:
		return t.Blocks[block+1].Position - b.Position
	case title.Graph.Duration > b.Position:
		return title.Graph.Duration - b.Position
	default:
		return time.Duration(float64(max(b.SourceBytes, 1)) / assumedRate * float64(time.Second))
	}
}

// relativeSizes returns each version's usual size, in any unit; 0 for one that
// never appears. A version is compared with the nearest better one over the
// blocks seen in both, or, if there are none, by the means of all.
func relativeSizes(sizes []float64, versions int) []float64 {
	scale := make([]float64, versions)
	means := make([]float64, versions)
	better := -1
	for v := range versions {
		var sum, count, own, other float64
		for i := 0; i < len(sizes); i += versions {
			if size := sizes[i+v]; size > 0 {
				sum, count = sum+size, count+1
				if better >= 0 && sizes[i+better] > 0 {
					own, other = own+size, other+sizes[i+better]
				}
			}
		}
		if count == 0 {
			continue
		}
		means[v] = sum / count
		switch {
		case better < 0:
			scale[0], scale[v] = 1, 1 // a source never seen is no smaller than this
		case own > 0:
			scale[v] = scale[better] * own / other
		default:
			scale[v] = scale[better] * min(1, means[v]/means[better])
		}
		better = v
	}
	return scale
}

// fillSizes estimates a block's unknown sizes from its best known one.
func fillSizes(size, scale []float64) {
	var unit float64
	for v := range size {
		if size[v] > 0 {
			unit = size[v] / scale[v]
			break
		}
	}
	for v := range size {
		if size[v] == 0 {
			size[v] = unit * scale[v]
		}
	}
}

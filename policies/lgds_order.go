package policies

import (
	"cmp"
	"math"
	"slices"
	"time"
)

// Layer is one layer of a layered title.
type Layer struct {
	Bytes int64
	// Gain is the PSNR that it adds to the layers below, in dB.
	Gain float64
	// Latency is the time that the origin takes to give it.
	Latency time.Duration
}

// LayeredGraph returns the graph of a title whose version v is layer v, from
// the base up. Within a segment, every policy then refuses a layer unless the
// one below is cached, and evicts from the top down. The caller must Restore
// from the base up, and Forget from the top down.
func LayeredGraph(duration time.Duration, layers []Layer) *Graph {
	g, seconds := &Graph{Duration: duration}, max(duration, 1).Seconds()
	for _, l := range layers {
		g.Rate = append(g.Rate, float64(l.Bytes)/seconds)
		g.Fetch = append(g.Fetch, l.Latency.Seconds()/seconds)
		g.Gain = append(g.Gain, l.Gain)
		g.Transcode = append(g.Transcode, slices.Repeat([]float64{math.Inf(1)}, len(layers)))
	}
	return g
}

func (g *Graph) layered() bool { return g != nil && g.Gain != nil }

func lacksLayerBelow(o Offer, f family) bool {
	return o.Graph.layered() && o.Key.Version > 0 && f.find(o.Key.Version-1) == nil
}

// baseLayer returns the base of e's title if that is layered, and otherwise e.
func baseLayer(e *entry, f family) *entry {
	if !e.graph.layered() {
		return e
	}
	return cmp.Or(f.best, e)
}

// pinned reports whether e, or a layer above it, is in use or growing.
func (c *Cache) pinned(e, growing *entry) bool {
	if !e.graph.layered() {
		return e == growing || c.busy(e)
	}
	if e.key.place() == growing.key.place() && e.key.Version <= growing.key.Version {
		return true
	}
	for e != nil && !c.busy(e) {
		e = e.sibling
	}
	return e != nil
}

// topLayer returns the entry that must go first if e is to: for a layer, the
// highest that is not a victim yet.
func (c *Cache) topLayer(e *entry) *entry {
	for e.graph.layered() && e.sibling != nil && !slices.Contains(c.victims, e.sibling) {
		e = e.sibling
	}
	c.unpark(e)
	return e
}

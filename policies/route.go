package policies

import "math"

// Copy is a cached copy of one block.
type Copy struct {
	Version int8
	// Generation counts the lossy encodes between the copy and the origin.
	Generation int
}

// Route says to take version From, from the origin or the cache, and to
// transcode it if it is not the wanted version.
type Route struct {
	From   int8
	Origin bool
}

// Route chooses the source of one block of k, given that block's cached copies,
// best first. An exact copy always wins; next comes the cached version with the
// cheapest path that respects MaxGenerations; last, the origin. It has no side
// effects.
func (c *Cache) Route(k Key, g *Graph, held []Copy) Route {
	for _, h := range held {
		if h.Version == k.Version {
			return Route{From: h.Version}
		}
	}
	return c.policy.route(k, g, held)
}

// Cost returns the transcoding time ÷ playing time of making version to by
// route r, and the number of lossy encodes on the way. generation is that of
// the copy that r starts from.
func (c *Cache) Cost(g *Graph, r Route, generation int, to int8) (cost float64, encodes int) {
	p := c.fromCopy(g, Copy{r.From, generation}, to)
	if r.Origin {
		p = g.shortest(r.From, to, c.maxGenerations)
	}
	return p.cost, p.encodes
}

// router finds sources by shortest path, which is the RESP paper's MASP.
type router struct {
	maxGenerations int // of any copy
	maxEncodes     int // on one path from a cached copy
}

// route is the choice that most policies make.
func (r *router) route(k Key, g *Graph, held []Copy) Route {
	best, cheapest := Route{}, math.Inf(1)
	for _, h := range held {
		if p := r.fromCopy(g, h, k.Version); p.cost < cheapest {
			best, cheapest = Route{From: h.Version}, p.cost
		}
	}
	if math.IsInf(cheapest, 1) {
		best, _ = r.fromOrigin(g, k.Version)
	}
	return best
}

// viaOriginal is route, except that a miss fetches version 0 if it can.
func (r *router) viaOriginal(k Key, g *Graph, held []Copy) Route {
	route := r.route(k, g, held)
	if route.Origin && r.canFetch(g, 0, k.Version) {
		route.From = 0
	}
	return route
}

// canFetch reports whether the origin has version from, and it can make to.
func (r *router) canFetch(g *Graph, from, to int8) bool {
	return !math.IsInf(g.Fetch[from], 1) && g.shortest(from, to, r.maxGenerations).exists()
}

func (r *router) fromCopy(g *Graph, from Copy, to int8) path {
	return g.shortest(from.Version, to, min(r.maxEncodes, r.maxGenerations-from.Generation))
}

// fromOrigin returns the cheapest route from the origin, and its cost. If the
// graph knows of none, that is version 0 at a cost which is huge but still finite.
func (r *router) fromOrigin(g *Graph, to int8) (Route, float64) {
	best, cheapest := Route{Origin: true}, 1e9
	for from := to; from >= 0; from-- {
		if g.Fetch[from] >= cheapest {
			continue
		}
		if cost := g.Fetch[from] + g.shortest(from, to, r.maxGenerations).cost; cost < cheapest {
			best.From, cheapest = from, cost
		}
	}
	return best, cheapest
}

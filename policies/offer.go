package policies

import (
	"math"
	"slices"
	"time"
)

// Offer is data that was fetched or made, and could be cached.
type Offer struct {
	Key   Key
	Graph *Graph
	// Bytes are added to the segment, which grows block by block.
	Bytes int64
	// Wanted is the version that the viewer asked for. A miss that fetches one
	// version to make another offers both, in either order, with the same Wanted.
	Wanted int8
	// Route is how the wanted version was obtained.
	Route Route
	// Generation counts the lossy encodes between the data and the origin.
	Generation int
	// Covers has bit v set if every cached block of version v in this segment
	// is now also held in Key.Version, so that v may be replaced without loss.
	// It is all ones for whole segments.
	Covers uint16
}

// fetched reports whether o came from the origin untouched.
func (o Offer) fetched() bool { return o.Route.Origin && o.Key.Version == o.Route.From }

func (o Offer) generation() int8 { return int8(min(o.Generation, math.MaxInt8)) }

// Offer decides whether to keep o, and what to evict for it. All victims are
// settled first, so a refusal evicts nothing. The books already reflect the
// answer, and never exceed the capacity. evict is valid until the next call.
func (c *Cache) Offer(now time.Duration, o Offer) (keep bool, evict []Key) {
	c.advance(now)
	ok, replaces := c.policy.admits(o)
	if !ok {
		return false, nil
	}
	return c.store(o, replaces&versions(o.Covers)&^only(o.Key.Version), false)
}

// Restore enters a segment found on disk at start-up; call it for the least
// recently used first. The segment is kept whatever the policy's admission
// rule, as capacity allows. evict is valid until the next call.
func (c *Cache) Restore(now time.Duration, k Key, g *Graph, bytes int64) (keep bool, evict []Key) {
	c.now = now
	return c.store(Offer{Key: k, Graph: g, Bytes: bytes}, 0, true)
}

func (c *Cache) store(o Offer, replaces versions, force bool) (keep bool, evict []Key) {
	f := c.family(o.Key)
	e := f.find(o.Key.Version)
	fresh := e == nil
	if fresh {
		e = c.blank(o)
	}
	if o.Bytes < 0 || o.Bytes > c.capacity-e.bytes || lacksLayerBelow(o, f) {
		return false, nil
	}
	e.graph = o.Graph

	c.victims = c.victims[:0]
	short := o.Bytes - (c.capacity - c.used) - c.replace(f, replaces)
	if short > 0 && !c.settle(e, o.Bytes, short, force) {
		for _, v := range slices.Backward(c.victims) {
			c.policy.putBack(v)
		}
		return false, nil
	}
	if fresh {
		c.spare = nil
	}
	evict = c.evictVictims()

	e.bytes += o.Bytes
	c.used += o.Bytes
	e.generation = max(e.generation, o.generation())
	if fresh {
		f = c.link(e)
		c.policy.insert(e)
		c.policy.regrouped(f, e.key.Version)
	} else {
		c.policy.resized(e)
	}
	return true, evict
}

// blank returns an empty entry for o, which stays the spare until it is kept.
func (c *Cache) blank(o Offer) *entry {
	if c.spare == nil {
		c.spare = new(entry)
	}
	*c.spare = entry{key: o.Key, generation: o.generation()}
	return c.spare
}

// replace makes victims of some versions of f, and returns their size. One that
// is in use stays, but goes back to where the next victim is looked for.
func (c *Cache) replace(f family, replaces versions) (freed int64) {
	for e := f.best; e != nil; e = e.sibling {
		if !replaces.has(e.key.Version) || e.graph.layered() {
			continue
		}
		c.withdraw(e)
		if c.busy(e) {
			c.policy.putBack(e)
			continue
		}
		c.victims = append(c.victims, e)
		freed += e.bytes
	}
	return freed
}

// settle gathers victims until they free short bytes, and reports whether the
// policy would give them all up for bytes more of e.
func (c *Cache) settle(e *entry, bytes, short int64, force bool) bool {
	c.release(routineChecks, e)
	for short > 0 {
		v := c.nextIdle(e)
		if v == nil {
			return false
		}
		c.victims = append(c.victims, v)
		if !force && !c.policy.outweighs(e, bytes, c.victims) {
			c.victims = c.victims[:len(c.victims)-1]
			return false
		}
		c.policy.remove(v)
		short -= v.bytes
	}
	return true
}

func (c *Cache) evictVictims() []Key {
	c.evict = c.evict[:0]
	for _, v := range c.victims {
		c.evict = append(c.evict, v.key)
		c.policy.evicted(v)
		c.policy.regrouped(c.unlink(v), v.key.Version)
		c.spare = v
	}
	return c.evict
}

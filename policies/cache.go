package policies

import (
	"cmp"
	"fmt"
	"math"
	"time"
)

// Options are the limits within which a policy works.
type Options struct {
	// Capacity is in bytes.
	Capacity int64
	// MaxGenerations caps the lossy encodes between a copy and the origin.
	// Zero is no cap.
	MaxGenerations int
	// InUse reports the segments that must not be evicted. Nil means none.
	InUse func(Key) bool
	// NextRequest is set only by simulations, which know the future. It returns
	// the serial number of the next request for a segment, after the one in
	// hand, or math.MaxInt64 if there is none.
	NextRequest func(Key) int64
}

// Cache keeps the books of what is cached. It is not safe for concurrent use.
type Cache struct {
	books
	policy policy
	parked queue // entries found in use, kept out of the policy's order

	// Reused from call to call.
	victims []*entry
	evict   []Key
	spare   *entry
}

// New returns an empty cache run by the named policy.
func New(name string, o Options) (*Cache, error) {
	kind, err := kindNamed(name, o.NextRequest != nil)
	switch {
	case err != nil:
		return nil, err
	case o.Capacity < 0:
		return nil, fmt.Errorf("cache capacity %d is negative", o.Capacity)
	case o.MaxGenerations < 0:
		return nil, fmt.Errorf("generation cap %d is negative: use 0 for no cap", o.MaxGenerations)
	}
	c := &Cache{books: books{
		router:      router{maxGenerations: cmp.Or(o.MaxGenerations, math.MaxInt), maxEncodes: maxVersions},
		families:    map[place]family{},
		capacity:    o.Capacity,
		inUse:       o.InUse,
		nextRequest: o.NextRequest,
	}}
	c.policy = kind.new(&c.books)
	return c, nil
}

// Used returns the bytes cached.
func (c *Cache) Used() int64 { return c.used }

// Request notes that a viewer began on segment k, whose first block took route
// r. Call it once per viewer and segment, before any Offer that results.
func (c *Cache) Request(now time.Duration, k Key, g *Graph, r Route) {
	c.advance(now)
	f := c.family(k)
	v := visit{key: k, graph: g, route: r, family: f, exact: f.find(k.Version)}
	if r.From != k.Version {
		v.source = f.find(r.From)
	}
	c.unpark(v.exact)
	c.unpark(v.source)
	c.policy.requested(v)
}

// Forget notes that bytes of a segment were lost or purged. At zero the segment
// is gone. An unknown key is ignored.
func (c *Cache) Forget(k Key, bytes int64) {
	e := c.family(k).find(k.Version)
	switch {
	case e == nil || bytes < 0:
	case bytes < e.bytes:
		e.bytes -= bytes
		c.used -= bytes
		c.policy.resized(e)
	default:
		c.withdraw(e)
		c.policy.regrouped(c.unlink(e), k.Version)
	}
}

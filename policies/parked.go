package policies

// A victim found in use is parked outside the policy's order, so that later
// evictions do not meet it again. Parked entries are checked in turn: a few for
// each offer that needs room, and more when there is nothing else to evict.
const (
	routineChecks    = 4
	lastResortChecks = 32
)

func (c *Cache) busy(e *entry) bool { return c.inUse != nil && c.inUse(e.key) }

// nextIdle returns the next victim that is neither in use nor growing, or nil.
func (c *Cache) nextIdle(growing *entry) *entry {
	for {
		e := c.policy.next()
		switch {
		case e == nil:
			if !c.release(lastResortChecks, growing) {
				return nil
			}
		case c.pinned(e, growing):
			c.policy.remove(e)
			e.parked = true
			c.parked.insert(e)
		default:
			return c.topLayer(e)
		}
	}
}

// release checks the n longest parked entries, and reports whether any was idle.
func (c *Cache) release(n int, growing *entry) (released bool) {
	for range min(n, c.parked.len) {
		e := c.parked.oldest
		if c.pinned(e, growing) {
			c.parked.renew(e)
			continue
		}
		c.unpark(e)
		released = true
	}
	return released
}

// unpark returns e, which may be nil, to the order if it is parked.
func (c *Cache) unpark(e *entry) {
	if e != nil && e.parked {
		c.withdraw(e)
		c.policy.putBack(e)
	}
}

// withdraw takes e out of the order, or from among the parked.
func (c *Cache) withdraw(e *entry) {
	if !e.parked {
		c.policy.remove(e)
		return
	}
	e.parked = false
	c.parked.remove(e)
}

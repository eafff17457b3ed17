package policies

import "time"

// Load is how much of a resource the admitted viewers have reserved.
type Load struct {
	Used float64
	// Limit is zero if there is none.
	Limit float64
}

// Shortage says what a viewer was refused for, if it was either of these.
type Shortage struct{ CPU, Origin bool }

// economist is a policy that responds to scarcity.
type economist interface {
	arrived(cpu, origin Load)
	refused(k Key, g *Graph, lacking Shortage)
}

// Arrive notes the load that a new viewer finds: CPU in cores, and origin
// bandwidth in any unit. Call it before routing the viewer. Without it, both
// count as ample.
func (c *Cache) Arrive(cpu, origin Load) {
	if e, ok := c.policy.(economist); ok {
		e.arrived(cpu, origin)
	}
}

// Refuse notes that a viewer who wanted to begin on segment k was turned away.
func (c *Cache) Refuse(now time.Duration, k Key, g *Graph, lacking Shortage) {
	c.now = now
	if e, ok := c.policy.(economist); ok {
		e.refused(k, g, lacking)
	}
}

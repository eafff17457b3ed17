package cluster

import "github.com/transcache/transcache/internal/admission"

// Spare returns the workers' cores that other nodes' viewers have not reserved.
func (c *Cluster) Spare() (cores float64) {
	for _, m := range c.members.live() {
		switch {
		case m.Name == c.name:
		case m.Worker:
			cores += m.Limit.CPU
		default:
			cores -= max(m.Reserved.CPU-(m.Limit.CPU-m.Spare), 0)
		}
	}
	return max(cores, 0)
}

// Slots returns how many jobs the other members can run at once.
func (c *Cluster) Slots() (slots int) {
	for _, m := range c.members.live() {
		if m.Name != c.name {
			slots += m.Slots
		}
	}
	return slots
}

// WithRoom returns the address, for a scheme, of the other node that has the most
// room left after taking a load, or "" if none can. Until that node's next word,
// the load is counted as its.
func (c *Cluster) WithRoom(scheme string, load admission.Load) string {
	var best Member
	most := -1.0
	for _, m := range c.members.live() {
		after, room := m.Reserved.Plus(load), 1.0
		if _, fits := admission.Fits(m.Limit, m.Reserved, after); !fits || m.Name == c.name || m.Addresses[scheme] == "" {
			continue
		}
		for _, r := range admission.Resources() {
			room = min(room, admission.Headroom(after.Of(r), m.Limit.Of(r)))
		}
		if room > most {
			best, most = m, room
		}
	}
	c.members.change(best.Name, func(s *seen) { s.Reserved = s.Reserved.Plus(load) })
	return best.Addresses[scheme]
}

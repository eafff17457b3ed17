// Package admission decides whether one more viewer fits. It is pure, so the
// daemon and the simulator can run the same code.
package admission

import "iter"

// PacketOverhead is what RTP, UDP or TCP, and IP multiply a stream's rate by.
const PacketOverhead = 1.05

// Resource is something that viewers can exhaust.
type Resource string

// The resources, named as in logs and metrics.
const (
	CPU             Resource = "cpu"
	Bandwidth       Resource = "bandwidth"
	OriginBandwidth Resource = "origin_bandwidth"
)

// Load is an amount of each resource.
type Load struct {
	CPU             float64 `json:"cpu"`              // cores
	Bandwidth       float64 `json:"bandwidth"`        // bits a second towards viewers
	OriginBandwidth float64 `json:"origin_bandwidth"` // bits a second from the origin
}

// Plus returns the sum of two loads.
func (l Load) Plus(m Load) Load {
	return Load{l.CPU + m.CPU, l.Bandwidth + m.Bandwidth, l.OriginBandwidth + m.OriginBandwidth}
}

// Reservable returns how many of a machine's cores may be reserved, if a job gets
// the given share of one. The rest is for sending, for the bursts of new viewers,
// and for scenes that cost more than those measured.
func Reservable(cores int, share float64) float64 { return 0.75 * float64(cores) * share }

// RedirectError is a refusal that another node would not give.
type RedirectError struct {
	Refusal  error
	Location string
}

func (r RedirectError) Error() string { return r.Refusal.Error() }
func (r RedirectError) Unwrap() error { return r.Refusal }

// Resources returns them all.
func Resources() []Resource { return []Resource{CPU, Bandwidth, OriginBandwidth} }

// Of returns the amount of one resource.
func (l Load) Of(r Resource) float64 {
	return map[Resource]float64{CPU: l.CPU, Bandwidth: l.Bandwidth, OriginBandwidth: l.OriginBandwidth}[r]
}

// Headroom returns the part of a limit that is not reserved.
func Headroom(reserved, limit float64) float64 {
	if limit == 0 {
		return 1
	}
	return max(1-reserved/limit, 0)
}

// Work is a stream of blocks that must be made at playing speed. Viewers whose
// next missing block is the same share the work, so it is charged once.
type Work struct {
	Title   uint64
	Version int
	Block   int64   // identifies the first missing block
	Rate    float64 // of the resource; zero if nothing is missing
}

// Need is what one viewer uses from its position to the end of the title.
type Need struct {
	Bandwidth float64
	Transcode Work
	Fetch     Work
	// Fastest is the multiple of real time at which its origin sends, or zero
	// if that is no limit.
	Fastest float64
}

// At returns the need of a viewer who is sent speed times as much, and goes
// through the title at rate times real time.
func (n Need) At(speed, rate float64) Need {
	n.Bandwidth *= speed
	n.Transcode.Rate *= rate
	n.Fetch.Rate *= rate
	return n
}

// Check returns the resource that newcomer would take past its limit, and
// false; or true if it fits. A zero limit is no limit. A newcomer is never
// refused for a resource of which it takes nothing more.
func Check(limit Load, admitted iter.Seq[Need], newcomer Need) (Resource, bool) {
	t := TallyOf(admitted)
	return Fits(limit, t.Load, t.With(newcomer))
}

// Fits is [Check] for any change of load, such as a viewer's seek.
func Fits(limit, before, after Load) (Resource, bool) {
	const rounding = 1e-6 // of sums taken in different orders
	exceeds := func(after, before, limit float64) bool {
		return limit > 0 && after > before+rounding && after > limit
	}
	switch {
	case exceeds(after.Bandwidth, before.Bandwidth, limit.Bandwidth):
		return Bandwidth, false
	case exceeds(after.OriginBandwidth, before.OriginBandwidth, limit.OriginBandwidth):
		return OriginBandwidth, false
	case exceeds(after.CPU, before.CPU, limit.CPU):
		return CPU, false
	}
	return "", true
}

// Sum returns what the viewers use together.
func Sum(admitted iter.Seq[Need]) Load { return TallyOf(admitted).Load }

// Tally is the load of some viewers, and the work that another could share.
type Tally struct {
	Load
	transcodes, fetches shared
}

// TallyOf adds up needs.
func TallyOf(needs iter.Seq[Need]) Tally {
	t := Tally{transcodes: shared{}, fetches: shared{}}
	for n := range needs {
		t.Load = t.With(n)
		t.transcodes.add(n.Transcode)
		t.fetches.add(n.Fetch)
	}
	return t
}

// With returns what the load would be with one more viewer.
func (t Tally) With(n Need) Load {
	return Load{
		CPU:             t.CPU + t.transcodes.more(n.Transcode),
		Bandwidth:       t.Bandwidth + n.Bandwidth,
		OriginBandwidth: t.OriginBandwidth + t.fetches.more(n.Fetch),
	}
}

// shared holds the highest rate asked of each piece of work.
type shared map[Work]float64

// more returns how much w would raise the total.
func (s shared) more(w Work) float64 { return max(0, w.Rate-s[w.piece()]) }

func (s shared) add(w Work) {
	if s.more(w) > 0 {
		s[w.piece()] = w.Rate
	}
}

// piece identifies the work, whatever its rate.
func (w Work) piece() Work {
	w.Rate = 0
	return w
}

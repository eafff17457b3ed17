package forecast

// reach is how often a viewer who starts a title asks for each of its segments,
// over all titles long enough to have that segment.
type reach struct {
	visits  [reachSegments]float64
	endings [reachSegments]float64 // starts, by their title's last segment
	chances [reachSegments]float64
	pending int
}

const (
	reachSegments = 256   // later segments count as the last of these
	reachBatch    = 256   // requests between updates
	reachKept     = 0.999 // of the counts, at each update
)

func (r *reach) of(segment int) float64 { return r.chances[min(segment, reachSegments-1)] }

func (r *reach) observe(segment, last int) {
	switch {
	case segment == 0:
		r.endings[min(last, reachSegments-1)]++
		return
	case segment < reachSegments:
		r.visits[segment]++
	}
	if r.pending--; r.pending > 0 {
		return
	}
	r.pending = reachBatch
	var starts float64
	for s := reachSegments - 1; s > 0; s-- {
		starts += r.endings[s]
		r.chances[s] = min(1, (r.visits[s]+1)/(starts+1))
		r.visits[s] *= reachKept
		r.endings[s] *= reachKept
	}
}

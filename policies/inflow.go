package policies

import "time"

// inflow measures how fast data arrives from the origin, over whole batches of
// viewers so that a lone viewer's burst does not count.
type inflow struct {
	rate    float64 // bytes a second in the last batch; 0 before the first
	since   time.Duration
	bytes   float64
	viewers int
}

const inflowBatch = 200

func (f *inflow) viewerStarted(now time.Duration) {
	if f.viewers == 0 {
		f.since, f.bytes = now, 0
	}
	if f.viewers++; f.viewers > inflowBatch && now > f.since {
		f.rate, f.viewers = f.bytes/(now-f.since).Seconds(), 0
	}
}

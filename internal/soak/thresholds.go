package soak

import (
	"fmt"
	"time"
)

// Thresholds are what a run must keep within. Nil is no limit.
type Thresholds struct {
	// Start and Seek bound the 95th percentile of the time to a whole keyframe.
	Start, Seek              *time.Duration
	Stalls, Refusals, Errors *uint
}

// Check returns a line for each threshold that was exceeded. What was not
// measured does not pass: a run fails if nobody could watch.
func (t Thresholds) Check(r *Result) []string {
	exceeded := []string{}
	if r.Overall(KindStart).Count == 0 {
		exceeded = append(exceeded, "no viewer got a keyframe")
	}
	if t.Seek != nil && r.Overall(KindSeek).Count == 0 {
		exceeded = append(exceeded, "no seek was measured")
	}
	delay := func(kind string, limit *time.Duration) {
		if p95 := r.Overall(kind).Keyframe.P95; limit != nil && p95 > limit.Seconds() {
			exceeded = append(exceeded, fmt.Sprintf("%s p95: %.1f ms, over the limit of %v", kind, 1000*p95, *limit))
		}
	}
	count := func(what string, n int64, limit *uint) {
		if limit != nil && uint(n) > *limit {
			exceeded = append(exceeded, fmt.Sprintf("%s: %d, over the limit of %d", what, n, *limit))
		}
	}
	delay(KindStart, t.Start)
	delay(KindSeek, t.Seek)
	count("stalls", r.Stalls, t.Stalls)
	count("refusals", r.Refused(), t.Refusals)
	count("errors", r.Errors(), t.Errors)
	return exceeded
}

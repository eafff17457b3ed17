package hls

import (
	"time"

	"github.com/transcache/transcache/media"
)

// The lengths of segments, in seconds. A viewer waits for the whole of the first,
// so they are short. Where keyframes are unknown or further apart than longestGOP,
// they follow a grid.
const (
	shortest, gridStep, longestGOP = 2, 4, 12
	maxSegment                     = 2 * longestGOP
)

// cut is where a segment begins: the second that names it, and about when that is.
type cut struct {
	second int64
	time   time.Duration
}

// cutsOf returns the cuts of a title, from its start to its end.
func cutsOf(keyframes []time.Duration, duration time.Duration) []cut {
	cuts := []cut{{}}
	last := func() int64 { return cuts[len(cuts)-1].second }
	bridge := func(to, gap int64) {
		if to-last() > gap {
			for second := last() + gridStep; second+shortest <= to; second += gridStep {
				cuts = append(cuts, cut{second, time.Duration(second) * time.Second})
			}
		}
	}
	end := media.Second(duration)
	for _, at := range keyframes {
		if second := media.Second(at); second >= last()+shortest && second < end {
			bridge(second, longestGOP)
			cuts = append(cuts, cut{second, at})
		}
	}
	if len(keyframes) == 0 {
		bridge(end, 0)
	} else {
		bridge(end, longestGOP)
	}
	return append(cuts, cut{end + shortest, duration})
}

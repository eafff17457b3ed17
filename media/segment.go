package media

import (
	"math/bits"
	"time"
)

// maxSegmentShift caps a segment at 2⁶ = 64 seconds.
const maxSegmentShift = 6

// Segment numbers a title's units of caching. Segments last 1, 1, 2, 4 … 64,
// 64 … seconds and hold the blocks that start in them, so beginnings are cheap
// to keep and unwatched tails cheap to drop.
type Segment int32

// SegmentAt returns the segment of a block that starts at t.
func SegmentAt(t time.Duration) Segment {
	second := Second(t)
	if second < 1<<maxSegmentShift {
		return Segment(bits.Len64(uint64(second)))
	}
	return Segment(maxSegmentShift + second>>maxSegmentShift)
}

// Start returns the earliest time at which a block of s starts.
func (s Segment) Start() time.Duration {
	switch {
	case s == 0:
		return 0
	case s <= maxSegmentShift:
		return time.Second<<(s-1) - gridLead
	default:
		return time.Duration(s-maxSegmentShift)*time.Second<<maxSegmentShift - gridLead
	}
}

// gridLead starts each second of the grid slightly early, so that a keyframe
// on the whole second stays in that second when its timestamp was rounded down.
const gridLead = 7 * time.Millisecond

// Second returns the second of the block grid in which t lies. The first
// keyframe of each second starts a block.
func Second(t time.Duration) int64 {
	return int64((max(t, 0) + gridLead) / time.Second)
}

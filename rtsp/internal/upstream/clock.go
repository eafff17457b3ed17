package upstream

import (
	"math"
	"time"

	"github.com/transcache/transcache/media"
)

// clock maps one track's RTP timestamps to the title's timeline.
type clock struct {
	rate      int
	scale     float64       // of the time between timestamps
	start     time.Duration // where the server says that it started
	announced *uint32       // the timestamp that it says is start; nil if it does not

	begun bool
	last  uint32
	ticks int64 // of last, from start
}

// pts returns the time of a timestamp, which may lie before or after the last.
func (c *clock) pts(timestamp uint32) time.Duration {
	if !c.begun {
		c.begun, c.last = true, timestamp
		if c.announced != nil && c.believable(int32(timestamp-*c.announced)) {
			c.last = *c.announced
		}
	}
	c.ticks += int64(int32(timestamp - c.last))
	c.last = timestamp
	return c.start + media.TicksTime(int64(math.Round(float64(c.ticks)*c.scale)), c.rate)
}

// believable reports whether the first packet can lie that far from the start.
// After a seek, gst-rtsp-server announces the timestamp of time zero for video.
func (c *clock) believable(ticks int32) bool {
	const farthest = 30 * time.Second
	offset := media.TicksTime(int64(ticks), c.rate)
	return offset.Abs() < farthest && (c.start == 0 || (offset-c.start).Abs() > time.Millisecond)
}

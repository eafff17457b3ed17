package player

import "time"

// frame gathers the packets of one picture, or is one packet of sound.
type frame struct {
	pts     time.Duration
	at      time.Time // when its latest packet arrived
	content content
	broken  bool // a packet is missing since the keyframe's start
}

func (f *frame) add(c content, skipped bool, pts time.Duration, at time.Time) {
	f.broken = f.broken || skipped && f.content&picture != 0
	f.content, f.pts, f.at = f.content&^unended|c, pts, at
}

func (f *frame) wholeKeyframe() bool {
	return f.content&(keyStart|unended) == keyStart && !f.broken
}

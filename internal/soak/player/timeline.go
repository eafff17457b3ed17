package player

import "time"

const (
	// maxReorder is how far B-frames may take timestamps back.
	maxReorder = 2 * time.Second
	// maxLeap is how far timestamps may advance beyond the time that has passed.
	maxLeap = 10 * time.Second
	// maxResumeStep is the most that is taken for the step to the next frame
	// after a pause. Some servers add the length of the pause.
	maxResumeStep = 500 * time.Millisecond
)

// timeline checks a track's timestamps, and turns them into the time since
// its first one. It closes up jumps, so that they pass for no buffered media.
type timeline struct {
	rate    int
	back    time.Duration // the longest step back that is in order
	begun   bool
	resumed bool
	last    uint32
	lastAt  time.Time
	now     time.Duration
	ticks   int64
}

func (t *timeline) span(ticks int64) time.Duration {
	return time.Duration(float64(ticks) / float64(t.rate) * float64(time.Second))
}

func (t *timeline) take(timestamp uint32, at time.Time, faults *Faults) time.Duration {
	if t.begun && timestamp == t.last {
		return t.now
	}
	ticks := int64(int32(timestamp - t.last))
	switch step := t.span(ticks); {
	case !t.begun, t.resumed && step.Abs() > maxResumeStep:
	case step < -t.back, step > maxLeap+at.Sub(t.lastAt):
		faults.TimestampJumps++
	default:
		t.ticks += ticks
	}
	t.begun, t.resumed, t.last, t.lastAt, t.now = true, false, timestamp, at, t.span(t.ticks)
	return t.now
}

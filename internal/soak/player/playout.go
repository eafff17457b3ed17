package player

import "time"

// maxRest is how long the last picture in hand may stay up before that is a
// stall, whatever the next one's timestamp turns out to be.
const maxRest = time.Second

// playout is a playout buffer. It starts to play when it holds its depth of
// media, or that long after its first frame. A frame that comes after its time
// to be shown is a stall, which lasts until the buffer is full again.
type playout struct {
	depth  time.Duration
	counts *Counts

	state   playState
	zero    time.Time     // when time 0 is shown, if playing goes on as it is
	from    time.Duration // where playing starts, or starts again
	newest  time.Duration
	step    time.Duration // by which newest last grew
	stalled time.Time     // up to when the stall has been counted
	paused  time.Time     // zero unless paused
}

type playState uint8

const (
	empty playState = iota
	playing
	stalled
	complete // no more frames are needed
)

// frame notes that the frame to be shown at pts was whole at the given moment.
func (p *playout) frame(pts time.Duration, at time.Time) {
	at = p.clock(at)
	if p.state == empty {
		p.state, p.zero, p.from, p.newest = playing, at.Add(p.depth-pts), pts, pts
	}
	p.need(min(pts, p.newest+maxRest), at)
	if pts > p.newest {
		p.step, p.newest = pts-p.newest, pts
	}
	if p.newest-p.from >= p.depth && (p.state == stalled || p.state == playing && at.Before(p.zero.Add(p.from))) {
		p.state, p.zero = playing, at.Add(-p.from)
	}
}

// need accounts for the media at pts still being missing at the given moment.
func (p *playout) need(pts time.Duration, at time.Time) {
	// Pictures from before the starting point, as in an open GOP, are not shown.
	if due := p.zero.Add(pts); p.state == playing && pts >= p.from && at.After(due) {
		p.state, p.from, p.stalled = stalled, pts, due
		p.counts.Stalls++
	}
	if p.state == stalled && at.After(p.stalled) {
		p.counts.StallSeconds += at.Sub(p.stalled).Seconds()
		p.stalled = at
	}
}

// stop accounts for a stall that no frame has come to reveal, and empties the buffer.
func (p *playout) stop(at time.Time) {
	next := maxRest
	if p.step > 0 {
		next = min(p.step, maxRest)
	}
	p.need(p.newest+next, p.clock(at))
	*p = playout{depth: p.depth, counts: p.counts}
}

// finish notes that the title's last frame has come.
func (p *playout) finish(at time.Time) {
	if p.state == stalled {
		p.zero = at.Add(-p.from)
	}
	p.state = complete
}

// lead is how long the frames in hand will last.
func (p *playout) lead(now time.Time) time.Duration {
	if p.state == empty || p.state == stalled || p.zero.IsZero() {
		return 0
	}
	return p.zero.Add(p.newest).Sub(p.clock(now))
}

func (p *playout) pause(at time.Time) { p.paused = at }

func (p *playout) resume(at time.Time) {
	length := at.Sub(p.paused)
	p.zero, p.stalled, p.paused = p.zero.Add(length), p.stalled.Add(length), time.Time{}
}

// clock stands still during a pause.
func (p *playout) clock(at time.Time) time.Time {
	if !p.paused.IsZero() {
		return p.paused
	}
	return at
}

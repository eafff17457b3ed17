package session

import "time"

const (
	// sampleLength is the least time over which a link is judged.
	sampleLength = 300 * time.Millisecond
	// lowCushion is the media in a player's hands below which a slow link matters.
	lowCushion = 1500 * time.Millisecond
)

// sending is what one call of [Sink.Send] showed.
type sending struct {
	bytes int
	held  time.Duration // that the call took
	// sent is the time in the title that has been sent by now, and cushion how
	// long it will be until the viewer shows that.
	sent, cushion time.Duration
	more          bool // frames are due that it did not hold
}

// link judges a connection that holds up what it cannot carry, by how long it does.
type link struct {
	// The sample in the making.
	began time.Time
	from  time.Duration
	bytes int
	held  time.Duration

	short int // samples in a row in which it fell short
	// carried is the bits a second of the last sample in which it was full, and
	// full is when that was.
	carried float64
	full    time.Time
}

func (l *link) restart(now time.Time, sent time.Duration) {
	l.began, l.from, l.bytes, l.held = now, sent, 0, 0
}

// fails takes in a sending, and reports whether the link cannot carry need bits
// a second, as rate seconds of the title.
//
// One sample is not enough: a viewer that stops reading for a moment gives one,
// and then takes all at once. Nor is a small shortfall while the viewer has
// anything in hand, as a player that reads only as fast as it shows has that.
func (l *link) fails(now time.Time, s sending, need, rate float64) bool {
	l.bytes, l.held = l.bytes+s.bytes, l.held+s.held
	length := now.Sub(l.began)
	if length < sampleLength {
		return false
	}
	defer l.restart(now, s.sent)
	if l.held < length*6/10 {
		l.short = 0
		return false
	}
	l.carried, l.full = 8*float64(l.bytes)/length.Seconds(), now
	keptUp := max(l.carried/need, float64(s.sent-l.from)/float64(length)/rate)
	if l.short++; keptUp >= 0.95 || keptUp >= 0.5 && s.cushion >= 0 {
		l.short = 0
	}
	return l.short >= 2 && s.cushion < lowCushion
}

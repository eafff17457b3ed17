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
	// last and before are the bits a second of the last two samples in which it was full.
	// A receiver makes room in large pieces, so either may be out by a half.
	last, before float64

	filled time.Time // when the first such sample ended
	since  int       // bytes from then on
}

// fails takes in a sending, and reports whether the link cannot carry need bits
// a second, as rate seconds of the title.
//
// One sample is not enough: a viewer that stops reading for a moment gives one,
// and then takes all at once. Nor is a small shortfall while the viewer has
// anything in hand, as a player that reads only as fast as it shows has that.
func (l *link) fails(now time.Time, s sending, need, rate float64) bool {
	l.bytes, l.since, l.held = l.bytes+s.bytes, l.since+s.bytes, l.held+s.held
	length := now.Sub(l.began)
	if length < sampleLength {
		return false
	}
	defer func() { l.began, l.from, l.bytes, l.held = now, s.sent, 0, 0 }()
	if l.held < length*6/10 {
		l.short = 0
		return false
	}
	l.last, l.before = 8*float64(l.bytes)/length.Seconds(), l.last
	if l.filled.IsZero() {
		l.filled, l.since = now, 0
	}
	keptUp := max(l.last/need, float64(s.sent-l.from)/float64(length)/rate)
	if l.short++; keptUp >= 0.95 || keptUp >= 0.5 && s.cushion >= 0 {
		l.short = 0
	}
	return l.short >= 2 && s.cushion < lowCushion
}

// carried returns the bits a second of a link that has just failed. A step down
// goes by the least, as one that is too small stalls the viewer.
func (l *link) carried() (least, mean float64) {
	return min(l.last, l.before), (l.last + l.before) / 2
}

// sustained returns the bits a second since the buffers on the way filled, if they did.
func (l *link) sustained(now time.Time) (rate float64, filled bool) {
	if length := now.Sub(l.filled); !l.filled.IsZero() && length >= sampleLength {
		return 8 * float64(l.since) / length.Seconds(), true
	}
	return l.last, !l.filled.IsZero()
}

package player

import (
	"time"

	"github.com/transcache/transcache/internal/soak/client"
)

const (
	// endMargin is how close to its duration a title may end without a BYE.
	endMargin = 500 * time.Millisecond
	// byeMargin is the same with a BYE. Durations are often a little wrong.
	byeMargin = 3 * time.Second
)

// Status is how far playing has got since the last cue.
type Status struct {
	// First and Keyframe are when the first packet and the first whole keyframe
	// had crossed the link, or zero.
	First, Keyframe time.Time
	// Heard is when the server last sent media, or was asked to.
	Heard time.Time
	// AtEnd says that the title's end has come, and Over that it has been shown.
	AtEnd, Over bool
	// Cut says that the server ended the stream before the title's end.
	Cut bool
	// Backlog is how long the link needs for what has been read.
	Backlog time.Duration
	// Slack is how long reading can be put off, with no risk of a stall or of
	// holding the server up. Reading less often is what makes a viewer cheap.
	Slack time.Duration
}

// Status returns the state at the given moment.
func (p *Player) Status(now time.Time) Status {
	p.mu.Lock()
	defer p.mu.Unlock()
	l := &p.leg
	s := Status{First: l.first, Keyframe: l.keyframe, Heard: l.heard, Backlog: max(p.link.free.Sub(now), 0)}
	// A BYE may overtake the last datagrams, and some servers send none.
	quiet := now.Sub(l.heard) > endMargin
	s.AtEnd = p.atEnd()
	s.Cut = quiet && l.bye && !s.AtEnd
	if quiet && s.AtEnd {
		p.playout.finish(l.heard)
	}
	lead := p.playout.lead(now)
	s.Over = quiet && s.AtEnd && lead <= 0
	if lead > 0 && l.bytes > 0 {
		halfRead := time.Duration(float64(l.reached) * (client.ReadSize / 2) / float64(l.bytes))
		s.Slack = min(lead/4, halfRead)
	}
	return s
}

func (p *Player) atEnd() bool {
	margin := endMargin
	if p.leg.bye {
		margin = byeMargin
	}
	// The last frame lasts as long as the others.
	return p.duration > 0 && p.leg.position+p.leg.reached+min(p.playout.step, maxRest) >= p.duration-margin
}

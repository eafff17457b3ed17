package cluster

import (
	"fmt"
	"math"
	"time"

	"github.com/transcache/transcache/media"
)

// mender fills one block from attempts that may each break off. Two machines do
// not encode alike, so each attempt takes up the pictures where those of the last
// ended, behind a keyframe of its own.
type mender struct {
	out *media.Block
	// untouched says that every attempt gives all the pictures, and the same.
	untouched bool

	span     *media.Span
	pictures int
	latest   [media.Tracks]time.Duration
	repeated int // pictures that this attempt has yet to repeat
	// held are pictures that others, shown earlier, may still follow.
	held []media.Frame
}

func newMender(out *media.Block, untouched bool) *mender {
	return &mender{out: out, untouched: untouched, latest: [media.Tracks]time.Duration{math.MinInt64 / 2, math.MinInt64 / 2}}
}

// begin readies an attempt, and returns the time from which it must make
// pictures, or zero for all.
func (m *mender) begin() time.Duration {
	const justAfter = 2 * time.Millisecond
	if m.held = nil; m.untouched {
		m.repeated = m.pictures
	} else if m.pictures > 0 {
		return m.latest[media.Video] + justAfter
	}
	return 0
}

// take leaves the block unfinished until end, as the attempt may yet fail.
func (m *mender) take(e event) {
	if e.Span != nil {
		m.span = e.Span
		m.out.SetEnd(e.Span.End, e.Span.Last)
	}
	for _, f := range e.Frames {
		const rounding = time.Millisecond
		switch {
		case f.Track == media.Audio:
			if f.PTS > m.latest[media.Audio]+rounding {
				m.add(f)
			}
		case m.repeated > 0:
			m.repeated--
		case m.untouched, m.pictures == 0:
			m.add(f)
		default:
			if len(m.held) > 0 && f.PTS > m.held[0].PTS {
				m.release()
			}
			m.held = append(m.held, f)
		}
	}
	if e.Ended[media.Video] {
		m.release()
	}
}

func (m *mender) add(f media.Frame) {
	_ = m.out.Append(f) // fails only after a Rewind
	if m.latest[f.Track] = max(m.latest[f.Track], f.PTS); f.Track == media.Video {
		m.pictures++
	}
}

func (m *mender) release() {
	for _, f := range m.held {
		m.add(f)
	}
	m.held = nil
}

// end makes the block whole, after an attempt that ended well.
func (m *mender) end() error {
	if m.span == nil {
		return fmt.Errorf("%w with the block's end", errLost)
	}
	m.out.End(m.span.End, m.span.Last)
	return nil
}

// direct returns a sender whose events go to take, for work that stays in this process.
func direct(take func(event) error) *sender {
	return &sender{write: func(e event, _ bool) error { return take(e) }}
}

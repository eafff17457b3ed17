package player

import (
	"time"

	"github.com/pion/rtcp"

	"github.com/transcache/transcache/internal/soak/client"
)

// track follows one RTP stream.
type track struct {
	video    bool
	inspect  func(payload []byte) content
	sequence sequence
	timeline timeline
	start    client.Start // from RTP-Info, until a packet has been held against it

	source              uint32
	lost                uint32 // on the way or on the link
	lostBefore, counted uint32 // lost and sequence.next at the last report
}

func newTrack(t client.Track) track {
	back := maxReorder
	if !t.Video {
		back = 100 * time.Millisecond // cameras stamp sound by an unsteady clock
	}
	return track{video: t.Video, inspect: inspector(t.Codec), timeline: timeline{rate: t.ClockRate, back: back}}
}

func (t *track) cue(start client.Start) {
	t.start, t.timeline = start, timeline{rate: t.timeline.rate, back: t.timeline.back}
	t.sequence.expect(start.Sequence, start.HasSequence)
}

// stale reports whether a packet was sent before the last PLAY.
func (t *track) stale(p *packet) bool {
	const inFlight = 4096
	behind := t.start.Sequence - p.sequence
	return t.start.HasSequence && behind > 0 && behind < inFlight
}

// skipPromised allows for gst-rtsp-server, whose RTP-Info may name a first
// packet of sound that it then does not send.
func (t *track) skipPromised(p *packet) {
	if !t.video && t.start.HasSequence && p.sequence == t.start.Sequence+1 {
		t.sequence.expect(p.sequence, true)
	}
}

// checkStart holds the first packet against RTP-Info. A server may go back a
// long GOP from the time that it names.
func (t *track) checkStart(p *packet, faults *Faults) {
	const longGOP = 30 * time.Second
	if t.start.HasTimestamp && t.timeline.span(int64(int32(p.timestamp-t.start.Timestamp))).Abs() > longGOP {
		faults.TimestampJumps++
	}
	t.start, t.source, t.counted = client.Start{}, p.source, t.sequence.next-1
}

func (t *track) report() (reports []rtcp.ReceptionReport) {
	if !t.timeline.begun {
		return nil
	}
	expected, lost := max(t.sequence.next-t.counted, 1), t.lost-t.lostBefore
	t.counted, t.lostBefore = t.sequence.next, t.lost
	return []rtcp.ReceptionReport{{
		SSRC: t.source, LastSequenceNumber: t.sequence.next - 1,
		FractionLost: uint8(min(256*lost/expected, 255)), TotalLost: min(t.lost, 1<<23-1),
	}}
}

package player

import "time"

// maxHeld bounds the packets that are kept until the answer to PLAY is read.
const maxHeld = 4096

// RTP takes a packet of media.
func (p *Player) RTP(track int, data []byte, at time.Time) {
	p.mu.Lock()
	defer p.mu.Unlock()
	k := packet{track: track, at: at}
	payload, ok := k.parseRTP(data)
	if !ok {
		// Shorter ones are sent to hold a NAT open.
		if len(data) > 4 {
			p.counts.Faults.MalformedPackets++
		}
		return
	}
	p.counts.Packets++
	p.counts.PayloadBytes += int64(k.payload)
	k.content = p.tracks[track].inspect(payload)
	switch {
	case p.leg.cued:
		p.take(&k)
	case len(p.leg.held) < maxHeld:
		p.leg.held = append(p.leg.held, k)
	}
}

// RTCP takes a control packet.
func (p *Player) RTCP(track int, data []byte, _ time.Time) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.leg.bye = p.leg.bye || track == 0 && hasBye(data)
}

// take checks a packet as the server sent it. Of the link, only its delay
// counts from here on: what it drops is not held against the server.
func (p *Player) take(k *packet) {
	t, faults := &p.tracks[k.track], &p.counts.Faults
	if t.stale(k) {
		return
	}
	t.skipPromised(k)
	skipped := t.sequence.take(k.sequence, faults)
	if skipped < 0 {
		return
	}
	if !t.timeline.begun {
		t.checkStart(k, faults)
	}
	pts := t.timeline.take(k.timestamp, k.at, faults)
	t.lost += uint32(skipped)

	arrival, dropped := p.link.carry(k.size, k.at)
	if dropped {
		p.counts.DroppedPackets++
		if p.link.datagrams {
			t.lost++
		}
	}
	if p.leg.first.IsZero() {
		p.leg.first = arrival
	}
	p.leg.heard, p.leg.reached = k.at, max(p.leg.reached, pts)
	p.leg.bytes += int64(k.size)
	if k.track != 0 {
		return
	}
	f := &p.leg.frame
	if f.content&picture != 0 && f.pts != pts { // it had no marker
		f.broken = f.broken || skipped > 0
		p.endFrame()
	}
	// A gap at the very start is loss, which says nothing of what was sent first.
	p.leg.pictured = p.leg.pictured || skipped > 0
	f.add(k.content, skipped > 0, pts, arrival)
	if k.marker || !t.video {
		p.endFrame()
	}
}

func (p *Player) endFrame() {
	f := p.leg.frame
	if p.leg.frame = (frame{}); f.content&picture == 0 {
		return
	}
	if !p.leg.pictured && f.content&keyStart == 0 {
		p.counts.MidGOPStarts++
		if p.duration > 0 {
			p.counts.Faults.KeyframeNotFirst++
		}
	}
	p.leg.pictured = true
	if p.leg.keyframe.IsZero() && f.wholeKeyframe() {
		p.leg.keyframe = f.at
	}
	if !p.leg.keyframe.IsZero() {
		p.playout.frame(f.pts, f.at)
	}
}

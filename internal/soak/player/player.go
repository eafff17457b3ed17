// Package player is a device without a decoder: it checks RTP, passes it over
// an emulated link, and plays it out of a buffer. It does no I/O, and is told
// the time.
package player

import (
	"fmt"
	"math/rand/v2"
	"sync"
	"time"

	"github.com/pion/rtcp"

	"github.com/transcache/transcache/internal/soak/client"
)

// Device is what a player emulates.
type Device struct {
	// Rate is the link's, in bits a second; 0 is no limit.
	Rate int64
	// Loss is the share of packets that the link drops.
	Loss float64
	// Buffer is the media that is gathered before playing.
	Buffer time.Duration
}

// Player plays one title. It is a [client.Sink], and safe for concurrent use.
type Player struct {
	duration time.Duration
	source   uint32

	mu      sync.Mutex
	tracks  []track // the first one leads: its frames are played out
	link    link
	playout playout
	counts  Counts
	leg     leg
}

// leg is the playing from one start or seek to the next.
type leg struct {
	cued     bool
	held     []packet // what came before the answer to PLAY
	seek     bool
	position time.Duration
	reached  time.Duration // the greatest time on any track, from position
	bytes    int64
	frame    frame
	pictured bool
	bye      bool

	first, keyframe, heard time.Time
}

// New returns a player that waits for a [Player.Cue]. It keeps random.
func New(device Device, title client.Description, datagrams bool, random *rand.Rand) *Player {
	p := &Player{
		duration: title.Duration, source: random.Uint32(),
		link: link{rate: device.Rate, loss: device.Loss, datagrams: datagrams, random: random},
	}
	p.playout = playout{depth: device.Buffer, counts: &p.counts}
	for _, t := range title.Tracks {
		p.tracks = append(p.tracks, newTrack(t))
	}
	return p
}

// Stop ends playing, for good or for a seek.
func (p *Player) Stop(at time.Time) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.atEnd() {
		p.playout.finish(at)
	}
	p.playout.stop(at)
	p.leg = leg{seek: true}
}

// Flush forgets what has come since Stop. Call it before asking to PLAY.
func (p *Player) Flush() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.leg = leg{seek: p.leg.seek}
}

// Cue starts playing as the answer to PLAY says.
func (p *Player) Cue(cue client.Cue, at time.Time) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for i, start := range cue.Starts {
		if p.duration == 0 {
			start = client.Start{} // a live stream moves on while the answer is written
		}
		p.tracks[i].cue(start)
	}
	held := p.leg.held
	p.leg.cued, p.leg.held, p.leg.position, p.leg.heard = true, nil, cue.Position, at
	for i := range held {
		// Only RTP-Info tells a datagram that overtook the answer from one that is left over.
		if !p.leg.seek || !p.link.datagrams || cue.Starts[held[i].track].HasSequence {
			p.take(&held[i])
		}
	}
}

// Pause stops the play head. Packets are still taken.
func (p *Player) Pause(at time.Time) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.playout.pause(at)
}

// Resume undoes Pause. Call it before asking to PLAY.
func (p *Player) Resume(at time.Time) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.playout.resume(at)
	p.leg.heard = at
	for i := range p.tracks {
		// A server may discard what it had queued at the pause.
		p.tracks[i].sequence.expect(0, false)
		p.tracks[i].timeline.resumed = true
	}
}

// Counts returns what has been seen since the last call.
func (p *Player) Counts() (counts Counts) {
	p.mu.Lock()
	defer p.mu.Unlock()
	counts, p.counts = p.counts, Counts{}
	return counts
}

// Reports returns an RTCP receiver report for each track.
func (p *Player) Reports() ([][]byte, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	name := rtcp.NewCNAMESourceDescription(p.source, fmt.Sprintf("soak-%08x", p.source))
	reports := make([][]byte, len(p.tracks))
	for i := range p.tracks {
		var err error
		reports[i], err = rtcp.Marshal([]rtcp.Packet{&rtcp.ReceiverReport{SSRC: p.source, Reports: p.tracks[i].report()}, name})
		if err != nil {
			return nil, fmt.Errorf("writing a receiver report: %w", err)
		}
	}
	return reports, nil
}

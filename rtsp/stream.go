package rtsp

import (
	"cmp"
	"crypto/rand"
	"slices"
	"time"

	"github.com/bluenviron/gortsplib/v5/pkg/headers"

	"github.com/transcache/transcache/media"
	"github.com/transcache/transcache/rtsp/internal/payload"
	"github.com/transcache/transcache/session"
)

const reportInterval = 5 * time.Second

// stream turns a session's frames into RTP and RTCP for the tracks that the
// viewer has set up. It is the session's sink.
type stream struct {
	conn   *conn
	name   string // the CNAME, which tells a player that the tracks belong together
	tracks [media.Tracks]*track
	pieces []payload.Piece

	// scale divides the title's times, to give the stream's. Those below are the stream's.
	scale float64
	// Sender reports say that position is presented at wall, and go on from there.
	position time.Duration
	wall     time.Time
	cued     time.Time
	reported time.Time
	latest   time.Duration // the greatest PTS sent since the last seek
	ended    bool          // BYE has been sent
}

func newStream(c *conn) *stream { return &stream{conn: c, name: rand.Text(), scale: 1} }

// all returns the tracks that are set up, in the order of the description.
func (s *stream) all() []*track {
	return slices.DeleteFunc(slices.Clone(s.tracks[:]), func(t *track) bool { return t == nil })
}

// accepts reports whether a track's transport goes with the other track's.
func (s *stream) accepts(t *track) bool {
	return !slices.ContainsFunc(s.all(), func(other *track) bool {
		return other.track != t.track && (other.overUDP() != t.overUDP() ||
			!t.overUDP() && slices.ContainsFunc(t.channels[:], func(c int) bool { return slices.Contains(other.channels[:], c) }))
	})
}

func (s *stream) add(t *track) {
	if old := s.tracks[t.track]; old != nil {
		s.conn.server.udp.unwatch(old)
	}
	if s.tracks[t.track] = t; t.overUDP() {
		s.conn.server.udp.watch(t, s.conn)
	}
}

func (s *stream) close() {
	for _, t := range s.all() {
		s.conn.server.udp.unwatch(t)
	}
}

// cue prepares to play from a position. After a seek, timestamps go on from
// the last one sent, as RFC 2326 asks: they never follow the title backwards.
func (s *stream) cue(cue session.Cue) {
	s.scale = cue.Pace.Scale
	now, position := time.Now(), s.timeOf(cue.Position)
	wall := now
	if !cue.Broken {
		// What was sent ahead is stamped with times that are yet to come.
		if unpaused := s.wall.Add(position - s.position); unpaused.After(now) {
			wall = unpaused
		}
	} else {
		const gap = 100 * time.Millisecond
		for _, t := range s.all() {
			t.base += t.timestamp(s.latest+gap) - t.timestamp(position)
		}
		s.latest = position
	}
	s.position, s.wall, s.cued, s.ended = position, wall, now, false
}

func (s *stream) timeOf(pts time.Duration) time.Duration {
	return time.Duration(float64(pts) / s.scale)
}

// info returns the RTP-Info header for the position that was cued.
func (s *stream) info() headers.RTPInfo {
	var info headers.RTPInfo
	for _, t := range s.all() {
		if t.timestamp(s.position) == 0 {
			t.base++ // FFmpeg takes zero for none
		}
		info = append(info, &headers.RTPInfoEntry{URL: t.url, SequenceNumber: new(t.sequence), Timestamp: new(t.timestamp(s.position))})
	}
	return info
}

// Lossy reports whether the stream goes over UDP.
func (s *stream) Lossy() bool {
	return slices.ContainsFunc(s.tracks[:], func(t *track) bool { return t != nil && t.overUDP() })
}

// Loss returns the part of its packets that the first track last reported lost,
// and the number of its reports.
func (s *stream) Loss() (fraction float64, reports int) {
	heard := cmp.Or(s.tracks[:]...).heard.Load()
	return float64(heard&0xff) / 256, int(heard >> 8)
}

// Send sends the frames of the tracks that are set up.
func (s *stream) Send(frames []media.Frame) error {
	out := s.conn.newBatch()
	defer out.release()
	for _, f := range frames {
		t := s.tracks[f.Track]
		if t == nil {
			continue
		}
		at := s.timeOf(f.PTS)
		s.latest = max(s.latest, at)
		timestamp := t.timestamp(at)
		s.pieces = payload.Split(s.pieces[:0], t.coding.Codec, f.Data)
		for i := range s.pieces {
			p := &s.pieces[i]
			if err := out.add(t, rtpFlow, packetSize(p), func(data []byte) []byte { return t.appendPacket(data, p, timestamp) }); err != nil {
				return err
			}
		}
		clear(s.pieces) // or they would keep the block in memory
	}
	if err := out.flush(); err != nil || time.Since(s.reported) < reportInterval {
		return err
	}
	return s.report(false)
}

// report sends a sender report on each track, and with bye ends them.
func (s *stream) report(bye bool) error {
	out := s.conn.newBatch()
	defer out.release()
	var elapsed time.Duration // the first report repeats RTP-Info exactly
	if s.reported.After(s.cued) {
		elapsed = time.Since(s.cued)
	}
	s.reported, s.ended = time.Now(), bye
	for _, t := range s.all() {
		packet, err := t.report(s.position+elapsed, s.wall.Add(elapsed), s.name, bye)
		if err == nil {
			err = out.add(t, rtcpFlow, len(packet), func(data []byte) []byte { return append(data, packet...) })
		}
		if err != nil {
			return err
		}
	}
	return out.flush()
}

package rtsp

import (
	"context"
	"crypto/rand"
	"errors"
	"math"
	"net/netip"
	"strings"
	"time"

	"github.com/bluenviron/gortsplib/v5/pkg/base"
	"github.com/bluenviron/gortsplib/v5/pkg/headers"

	"github.com/transcache/transcache/rtsp/internal/npt"
	"github.com/transcache/transcache/session"
)

// lastPacketGrace lets a player read its RTP ports before it sees the BYE on
// another, and stops.
const lastPacketGrace = 300 * time.Millisecond

// viewer is an RTSP session. It belongs to its connection's goroutine, which
// lends session and stream to a sender while it plays.
type viewer struct {
	conn    *conn
	path    string
	id      string // empty until the first SETUP
	session *session.Session
	stream  *stream

	played bool
	pause  context.CancelFunc
	sent   chan struct{} // closed when the sender is done; nil if there is none
}

func newViewer(c *conn, path string, s *session.Session) *viewer {
	return &viewer{conn: c, path: path, session: s, stream: newStream(c)}
}

func (v *viewer) setup(r *base.Request, number int) *base.Response {
	all := offers(v.session.Formats())
	if number < 0 || number >= len(all) {
		return plain(base.StatusNotFound)
	}
	if v.sending() {
		return plain(base.StatusMethodNotValidInThisState)
	}
	var asked headers.Transports
	if err := asked.Unmarshal(r.Header["Transport"]); err != nil {
		return plain(base.StatusUnsupportedTransport)
	}
	t := newTrack(all[number], r.URL.CloneWithoutCredentials().String())
	for _, transport := range asked {
		if granted, ok := v.grant(t, transport); ok {
			v.stream.add(t)
			if v.id == "" {
				v.id = rand.Text()
			}
			response := plain(base.StatusOK)
			response.Header["Transport"] = granted.Marshal()
			return response
		}
	}
	return plain(base.StatusUnsupportedTransport)
}

// grant points a track at a transport, if we offer it. UDP goes only to the
// host that asked, whatever destination it names.
func (v *viewer) grant(t *track, asked headers.Transport) (headers.Transport, bool) {
	granted := headers.Transport{Protocol: asked.Protocol, Delivery: new(headers.TransportDeliveryUnicast), SSRC: &t.ssrc}
	if asked.Profile != headers.TransportProfileAVP ||
		asked.Delivery != nil && *asked.Delivery != headers.TransportDeliveryUnicast ||
		asked.Mode != nil && *asked.Mode != headers.TransportModePlay {
		return granted, false
	}
	if asked.Protocol == headers.TransportProtocolTCP {
		granted.InterleavedIDs = asked.InterleavedIDs
		if granted.InterleavedIDs == nil {
			granted.InterleavedIDs = &[2]int{2 * int(t.track), 2*int(t.track) + 1}
		}
		t.channels = *granted.InterleavedIDs
		return granted, max(t.channels[0], t.channels[1]) <= math.MaxUint8 && v.stream.accepts(t)
	}
	ports, udp := asked.ClientPorts, v.conn.server.udp
	if ports == nil || min(ports[0], ports[1]) < 1 || max(ports[0], ports[1]) > math.MaxUint16 {
		return granted, false
	}
	for i, port := range ports {
		t.addresses[i] = netip.AddrPortFrom(v.conn.peer.Addr(), uint16(port))
	}
	granted.ClientPorts, granted.ServerPorts = ports, &[2]int{portOf(udp.rtp), portOf(udp.rtcp)}
	return granted, v.stream.accepts(t)
}

// play answers PLAY. Sending starts only after the answer is on its way, and a
// refusal leaves the viewer paused.
func (v *viewer) play(ctx context.Context, r *base.Request) (*base.Response, func()) {
	duration := v.session.Title().Duration
	from, until, ok := playRange(header(r.Header, "Range"), duration)
	v.stop()
	if !ok {
		return plain(base.StatusInvalidRange), v.afterRefusal(r)
	}
	var cue session.Cue
	var err error
	if from == npt.Open {
		cue, err = v.session.Resume(ctx)
	} else {
		cue, err = v.session.Seek(ctx, from)
	}
	if err != nil {
		return refusal(err), v.afterRefusal(r)
	}
	v.stream.cue(cue.Position, from == npt.Open)

	response := plain(base.StatusOK)
	response.Header["Range"] = base.HeaderValue{npt.Format(cue.Position, max(min(until, duration), cue.Position))}
	response.Header["RTP-Info"] = v.stream.info().Marshal()
	response.Header["X-Cache"] = base.HeaderValue{string(cue.Result)}
	for _, rate := range []string{"Scale", "Speed"} {
		if header(r.Header, rate) != "" {
			response.Header[rate] = base.HeaderValue{"1.0"}
		}
	}
	return response, func() { v.start(ctx, until) }
}

// afterRefusal ends the stream for FFmpeg's client, which takes no notice of a
// refused seek and would wait for packets for ever. It can still seek again.
func (v *viewer) afterRefusal(r *base.Request) func() {
	agent := header(r.Header, "User-Agent")
	if !v.played || !strings.HasPrefix(agent, "Lavf") && !strings.HasPrefix(agent, "libmpv") {
		return nil
	}
	return func() {
		if err := v.stream.report(true); err != nil {
			v.conn.hangUp(err)
		}
	}
}

// playRange reads a Range header. from is [npt.Open] to resume.
func playRange(text string, duration time.Duration) (from, until time.Duration, ok bool) {
	if text == "" {
		return npt.Open, math.MaxInt64, true
	}
	from, until, err := npt.Parse(text)
	ok = err == nil && (until == npt.Open || until >= from)
	// Players repeat the duration, perhaps rounded down, to mean the end.
	const rounding = 100 * time.Millisecond
	if until == npt.Open || until > duration-rounding {
		until = math.MaxInt64
	}
	return from, until, ok
}

func (v *viewer) start(ctx context.Context, until time.Duration) {
	ctx, v.pause = context.WithCancel(ctx)
	sent := make(chan struct{})
	v.sent, v.played = sent, true
	go func() {
		defer close(sent)
		if err := v.send(ctx, until); err != nil && ctx.Err() == nil {
			v.conn.hangUp(err)
		}
	}()
}

func (v *viewer) send(ctx context.Context, until time.Duration) error {
	if err := v.stream.report(false); err != nil {
		return err
	}
	if err := v.session.Play(ctx, v.stream, until); err != nil {
		return err
	}
	if v.stream.Lossy() {
		select {
		case <-time.After(lastPacketGrace):
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return v.stream.report(true)
}

// stop returns once no more packets will be sent.
func (v *viewer) stop() {
	if v.sent != nil {
		v.pause()
		<-v.sent
		v.sent = nil
	}
}

func (v *viewer) sending() bool {
	select {
	case <-v.sent:
		return false
	default:
		return v.sent != nil
	}
}

// paused reports whether the viewer has played and may do so again.
func (v *viewer) paused() bool { return v.played && !v.sending() }

func (v *viewer) close(cause error) {
	v.stop()
	if v.played && !v.stream.ended && !errors.Is(cause, errTeardown) {
		// Without a BYE, a player on UDP would wait for more. It may be gone.
		_ = v.stream.report(true)
	}
	v.stream.close()
	v.session.Close(cause)
}

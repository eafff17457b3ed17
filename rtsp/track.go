package rtsp

import (
	"encoding/binary"
	"math/rand/v2"
	"net/netip"
	"sync/atomic"
	"time"

	"github.com/bluenviron/gortsplib/v5/pkg/ntp"
	"github.com/pion/rtcp"

	"github.com/transcache/transcache/media"
	"github.com/transcache/transcache/rtsp/internal/payload"
)

// The two flows of a track.
const (
	rtpFlow = iota
	rtcpFlow
)

// track is one RTP source. Its SSRC and sequence numbers last through seeks.
type track struct {
	offer
	url       string            // as the viewer wrote it in SETUP
	channels  [2]int            // by flow, over TCP
	addresses [2]netip.AddrPort // by flow, over UDP

	ssrc     uint32
	sequence uint16
	// base is the timestamp of the title's time zero. A seek changes it.
	base            uint32
	packets, octets uint32
	// heard counts its receiver reports, above a byte with the last one's fraction lost.
	heard atomic.Uint64
}

func newTrack(o offer, url string) *track {
	// Sequence numbers start low, as some players take an early wrap for loss.
	return &track{offer: o, url: url, ssrc: rand.Uint32(), sequence: uint16(1 + rand.N(1<<14)), base: 1 + rand.N[uint32](1<<30)}
}

func (t *track) overUDP() bool { return t.addresses[rtpFlow].IsValid() }

func (t *track) timestamp(pts time.Duration) uint32 {
	return t.base + uint32(media.Ticks(pts, t.format.ClockRate()))
}

func packetSize(p *payload.Piece) int {
	const header = 12
	return header + len(p.Head()) + len(p.Body)
}

// appendPacket appends the RTP packet for a piece of the frame at timestamp.
func (t *track) appendPacket(data []byte, p *payload.Piece, timestamp uint32) []byte {
	const version2, markerBit = 0x80, 0x80
	kind := t.format.PayloadType()
	if p.Marker {
		kind |= markerBit
	}
	data = binary.BigEndian.AppendUint16(append(data, version2, kind), t.sequence)
	data = binary.BigEndian.AppendUint32(data, timestamp+p.Offset)
	data = binary.BigEndian.AppendUint32(data, t.ssrc)
	t.sequence++
	t.packets++
	t.octets += uint32(len(p.Head()) + len(p.Body))
	return append(append(data, p.Head()...), p.Body...)
}

// report returns a compound RTCP packet which says that pts is presented at
// the given wall-clock time.
func (t *track) report(pts time.Duration, at time.Time, name string, bye bool) ([]byte, error) {
	packets := []rtcp.Packet{
		&rtcp.SenderReport{SSRC: t.ssrc, NTPTime: ntp.Encode(at), RTPTime: t.timestamp(pts), PacketCount: t.packets, OctetCount: t.octets},
		rtcp.NewCNAMESourceDescription(t.ssrc, name),
	}
	if bye {
		packets = append(packets, &rtcp.Goodbye{Sources: []uint32{t.ssrc}})
	}
	return rtcp.Marshal(packets)
}

// hear takes in RTCP from the viewer. One goroutine calls it.
func (t *track) hear(data []byte) {
	packets, _ := rtcp.Unmarshal(data) // what cannot be read says nothing
	for _, p := range packets {
		if r, ok := p.(*rtcp.ReceiverReport); ok {
			for _, report := range r.Reports {
				if report.SSRC == t.ssrc {
					t.heard.Store((t.heard.Load()>>8+1)<<8 | uint64(report.FractionLost))
				}
			}
		}
	}
}

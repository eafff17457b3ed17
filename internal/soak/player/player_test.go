package player

import (
	"encoding/binary"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/pion/rtcp"

	"github.com/transcache/transcache/internal/soak/client"
)

const (
	sps, idr, delta       = "\x67\x42", "\x65\x88", "\x41\x9a"
	keyHead, keyBody, end = "\x7c\x85\x88", "\x7c\x05\x88", "\x7c\x45\x88"
)

func rtpPacket(sequence, ms int, marker bool, payload string) []byte {
	p := []byte{0x80, 96}
	if marker {
		p[1] |= 0x80
	}
	p = binary.BigEndian.AppendUint16(p, uint16(sequence))
	p = binary.BigEndian.AppendUint32(p, uint32(90*ms))
	return append(append(p, 0, 0, 0, 1), payload...)
}

func uncued(device Device, codec string) *Player {
	title := client.Description{Duration: time.Hour, Tracks: []client.Track{{Video: true, Codec: codec, ClockRate: 90000}}}
	return New(device, title, true, rand.New(rand.NewPCG(1, 2)))
}

func cued(device Device, codec string) *Player {
	p := uncued(device, codec)
	p.Cue(client.Cue{Starts: []client.Start{{}}}, at(0))
	return p
}

func TestChecks(t *testing.T) {
	type sent struct {
		sequence, ms int
		marker       bool
		payload      string
	}
	for _, test := range []struct {
		name, codec string
		packets     []sent
		keyframe    int // the packet that completes it
		faults      Faults
	}{
		{"wraps", "H264", []sent{{65534, -40, true, sps}, {65535, -40, false, keyHead}, {0, -40, true, end}, {1, 40, true, delta}, {2, 0, true, delta}}, 2, Faults{}},
		{"no markers", "H264", []sent{{0, 0, false, idr}, {1, 40, false, delta}}, 0, Faults{}},
		{"aggregate", "H264", []sent{{0, 0, true, "\x78\x00\x02" + sps + "\x00\x02" + idr}}, 0, Faults{}},
		{"open GOP", "H264", []sent{{0, 0, true, "\x41\x88"}}, 0, Faults{}},
		{"H.265 fragments", "H265", []sent{{0, 0, false, "\x40\x01\x0c"}, {1, 0, false, "\x62\x01\x93\xaf"}, {2, 0, true, "\x62\x01\x53\x00"}}, 2, Faults{}},
		{"H.265 mid-GOP", "H265", []sent{{0, 0, true, "\x02\x01\xd0"}, {1, 40, true, "\x60\x01\x00\x03\x2a\x01\xaf"}}, 1, Faults{KeyframeNotFirst: 1}},
		{"mid-keyframe", "H264", []sent{{0, 0, false, keyBody}, {1, 0, true, end}, {2, 40, true, idr}}, 2, Faults{KeyframeNotFirst: 1}},
		{"a hole in the keyframe", "H264", []sent{{0, 0, false, keyHead}, {2, 0, true, end}, {3, 40, true, idr}}, 2, Faults{LostPackets: 1}},
		{"a keyframe with no end", "H264", []sent{{0, 0, false, keyHead}, {1, 40, true, idr}}, 1, Faults{}},
		{"late is not lost", "H264", []sent{{0, 0, true, idr}, {3, 120, true, delta}, {1, 40, true, delta}, {1, 40, true, delta}}, 0, Faults{LostPackets: 1, MisorderedPackets: 2}},
		{"jumps", "H264", []sent{{0, 0, true, idr}, {1, 60_000, true, delta}, {2, 60_040, true, delta}, {3, 80, true, delta}}, 0, Faults{TimestampJumps: 2}},
	} {
		p := cued(Device{Buffer: time.Second}, test.codec)
		for i, s := range test.packets {
			p.RTP(0, rtpPacket(s.sequence, s.ms, s.marker, s.payload), at(i))
		}
		if got := p.Status(at(9)).Keyframe; !got.Equal(at(test.keyframe)) {
			t.Errorf("%s: keyframe at packet %d, want %d", test.name, got.Sub(at(0)).Milliseconds(), test.keyframe)
		}
		if got := p.Counts().Faults; got != test.faults {
			t.Errorf("%s: %+v, want %+v", test.name, got, test.faults)
		}
	}
}

func TestSeekTellsOldDatagramsFromEarlyOnes(t *testing.T) {
	p := cued(Device{}, "H264")
	p.RTP(0, rtpPacket(8, 0, true, idr), at(0))
	p.Stop(at(1))
	p.RTP(0, rtpPacket(9, 40, true, idr), at(2))
	p.RTP(0, rtpPacket(20, 90_000, true, idr), at(3))
	p.Cue(client.Cue{Starts: []client.Start{{Sequence: 20, Timestamp: 90 * 90_000, HasSequence: true, HasTimestamp: true}}}, at(4))
	if s, faults := p.Status(at(5)), p.Counts().Faults; !s.First.Equal(at(3)) || !s.Keyframe.Equal(at(3)) || faults.Total() != 0 {
		t.Errorf("%+v, %+v", s, faults)
	}
}

func TestFirstPacketIsHeldAgainstRTPInfo(t *testing.T) {
	p := uncued(Device{}, "H264")
	p.Cue(client.Cue{Starts: []client.Start{{Sequence: 5, HasSequence: true, HasTimestamp: true}}}, at(0))
	p.RTP(0, rtpPacket(7, 600_000, true, idr), at(1))
	if got := p.Counts().Faults; got != (Faults{LostPackets: 2, TimestampJumps: 1}) {
		t.Errorf("%+v", got)
	}
}

func TestInjectedLossIsReportedButIsNoFault(t *testing.T) {
	p := cued(Device{Loss: 0.5, Buffer: time.Second}, "H264")
	for i := range 1000 {
		p.RTP(0, rtpPacket(i, 40*i, true, idr), at(40*i))
	}
	got := p.Counts()
	if got.DroppedPackets < 400 || got.DroppedPackets > 600 || got.Faults.Total()+got.Stalls != 0 || got.PayloadBytes != 2000 {
		t.Errorf("%+v", got)
	}
	reports, err := p.Reports()
	var report rtcp.ReceiverReport
	if err != nil || report.Unmarshal(reports[0][:32]) != nil {
		t.Fatal(reports, err)
	}
	if r := report.Reports[0]; int64(r.TotalLost) != got.DroppedPackets || r.LastSequenceNumber != 999 || r.SSRC != 1 {
		t.Errorf("%+v", r)
	}
}

func TestLinkDelaysAndASlowOneStalls(t *testing.T) {
	payload := idr + string(make([]byte, 946)) // 8,000 bits on the wire, 25 times a second
	for rate, stalls := range map[int64]bool{400_000: false, 160_000: true} {
		p := cued(Device{Rate: rate, Buffer: time.Second}, "H264")
		for i := range 200 {
			p.RTP(0, rtpPacket(i, 40*i, true, payload), at(40*i))
		}
		if keyframe, got := p.Status(at(0)).Keyframe, p.Counts(); !keyframe.Equal(at(int(8_000_000/rate))) || got.Stalls > 0 != stalls {
			t.Errorf("at %d b/s: keyframe after %v, %+v", rate, keyframe.Sub(at(0)), got)
		}
	}
}

func TestAPacketCostsNoAllocation(t *testing.T) {
	p, packet, i := cued(Device{Rate: 1e6, Loss: 0.1}, "H264"), rtpPacket(0, 0, true, idr), 0
	if n := testing.AllocsPerRun(1000, func() {
		i++
		binary.BigEndian.PutUint16(packet[2:], uint16(i))
		binary.BigEndian.PutUint32(packet[4:], uint32(3600*i))
		p.RTP(0, packet, at(40*i))
	}); n != 0 {
		t.Errorf("%g allocations", n)
	}
}

func FuzzPackets(f *testing.F) {
	f.Add(rtpPacket(0, 0, false, keyHead), rtpPacket(1, 0, true, "\x78\x00\x02"+idr))
	f.Add(rtpPacket(9, 0, true, "\x60\x01\x00\x02\x26\x01"), rtpPacket(1, 9, true, "\x62\x01\x93"))
	f.Add([]byte("\xb1\x60\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00csrc\x00\x00\x00\x00\x65\x88\x01"), []byte("\x80\xc9\x00\x00\x81\xcb\x00\x01abcd"))
	f.Fuzz(func(t *testing.T, a, b []byte) {
		for _, codec := range []string{"H264", "H265"} {
			p := cued(Device{Rate: 1e6}, codec)
			for i, data := range [][]byte{a, b, a} {
				p.RTP(0, data, at(i))
				p.RTCP(0, data, at(i))
			}
			if got := p.Counts(); got.PayloadBytes < 0 || got.PayloadBytes > int64(2*len(a)+len(b)) || got.Faults.LostPackets < 0 {
				t.Errorf("%+v", got)
			}
		}
	})
}

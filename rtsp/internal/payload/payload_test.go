package payload

import (
	"bytes"
	"slices"
	"testing"

	"github.com/bluenviron/gortsplib/v5/pkg/format"
	"github.com/pion/rtp"

	"github.com/transcache/transcache/internal/nal"
	"github.com/transcache/transcache/media"
)

// What we split must be what gortsplib's decoders, inside the joiner, put together.
func TestFramesSurviveRTP(t *testing.T) {
	unit := func(size int, head ...byte) []byte { return append(head, bytes.Repeat([]byte{7}, size-len(head))...) }
	manySlices := slices.Repeat([][]byte{unit(9, 0x41)}, 80)
	h264, h265 := &format.H264{PacketizationMode: 1}, &format.H265{}
	aac := &format.MPEG4Audio{SizeLength: 13, IndexLength: 3, IndexDeltaLength: 3}
	for _, size := range []int{3, MaxSize - 4, MaxSize, MaxSize + 1, 2*MaxSize - 3, 5000} {
		for _, tc := range []struct {
			codec  media.Codec
			format format.Format
			frame  []byte
		}{
			{media.H264, h264, nal.Append(nil, unit(5, 0x67), unit(4, 0x68), unit(size, 0x65))},
			{media.H264, h264, nal.Append(nil, manySlices...)},
			{media.H265, h265, nal.Append(nil, unit(size, 0x02, 1), unit(size, 0x02, 1))},
			{media.AAC, aac, unit(size)},
			{media.PCMU, &format.G711{}, unit(size)},
		} {
			join, err := NewJoiner(tc.format, media.Coding{Codec: tc.codec}, 1<<20)
			if err != nil {
				t.Fatal(err)
			}
			var got []byte
			for i, p := range Split(nil, tc.codec, tc.frame) {
				packet := &rtp.Packet{Header: rtp.Header{Marker: p.Marker, SequenceNumber: uint16(i)}, Payload: slices.Concat(p.Head(), p.Body)}
				joined, err := join(packet)
				if err != nil || len(packet.Payload) > MaxSize {
					t.Fatalf("%s of %d: a packet of %d bytes: %v", tc.codec, size, len(packet.Payload), err)
				}
				for _, j := range joined {
					got = append(got, j.Data...)
				}
			}
			if !bytes.Equal(got, tc.frame) {
				t.Errorf("%s of %d: %d bytes came back as %d others", tc.codec, size, len(tc.frame), len(got))
			}
		}
	}
}

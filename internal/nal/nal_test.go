package nal

import (
	"bytes"
	"slices"
	"testing"

	"github.com/transcache/transcache/media"
)

func TestFramerGivesOneFormForEveryContainer(t *testing.T) {
	sps, pps, idr, delimiter := []byte{0x67, 1}, []byte{0x68, 2}, []byte{0x65, 3}, []byte{0x09, 0xf0}
	for name, tc := range map[string]struct{ extradata, packet []byte }{
		"avcC":                   {[]byte{1, 0, 0, 0, 0xff, 0xe1, 0, 2, 0x67, 1, 1, 0, 2, 0x68, 2}, Append(nil, delimiter, idr)},
		"avcC, two-byte lengths": {[]byte{1, 0, 0, 0, 0xfd, 0xe1, 0, 2, 0x67, 1, 1, 0, 2, 0x68, 2}, []byte{0, 2, 0x65, 3}},
		"start codes":            {AnnexB(Append(nil, sps, pps)), []byte{0, 0, 1, 0x65, 3, 0}},
		"sets in band, twice":    {nil, AnnexB(Append(nil, delimiter, sps, pps, sps, pps, idr))},
		"sets that change":       {AnnexB(Append(nil, []byte{0x67, 9}, pps)), AnnexB(Append(nil, sps, idr))},
	} {
		f := NewContainerFramer(media.H264, tc.extradata)
		units := f.Split(tc.packet)
		if got, want := f.Frame(units, f.IsKey(units)), Append(nil, sps, pps, idr); !bytes.Equal(got, want) {
			t.Errorf("%s: got % x, want % x", name, got, want)
		}
	}
}

func FuzzFramer(f *testing.F) {
	f.Add(false, []byte{1, 0, 0, 0, 0xff, 0xe1, 0, 2, 0x67, 1, 1, 0, 2, 0x68, 2}, []byte{0, 0, 0, 2, 0x65, 3})
	f.Add(true, append(bytes.Repeat([]byte{3}, 23), 0x20, 0, 1, 0, 2, 0x40, 1), []byte{0, 0, 0, 3, 0x26, 1, 9})
	f.Add(false, []byte{1, 0, 0, 0, 0xff, 0xff, 0xff}, []byte{0xff, 0xff, 0xff, 0xff, 1})
	f.Fuzz(func(t *testing.T, h265 bool, extradata, packet []byte) {
		framer := NewContainerFramer(map[bool]media.Codec{false: media.H264, true: media.H265}[h265], extradata)
		frame := framer.Frame(framer.Split(packet), true)
		if again := Append(nil, slices.Collect(Units(frame))...); !bytes.Equal(again, frame) {
			t.Errorf("% x is not whole units", frame)
		}
	})
}

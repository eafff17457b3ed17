package nal

import (
	"bytes"
	"encoding/binary"
	"slices"

	"github.com/transcache/transcache/media"
)

// Framer turns the pictures of one stream into frames. It remembers the
// stream's latest parameter sets, to repeat them in each keyframe.
type Framer struct {
	codec      media.Codec
	lengthSize int // of the container's packets; zero for start codes
	sets       [PPS + 1][][]byte
}

// NewFramer returns a framer for a stream that starts with the given
// parameter sets, framed as in [media.Coding.Config].
func NewFramer(c media.Codec, config []byte) *Framer {
	f := &Framer{codec: c}
	f.remember(slices.Collect(Units(config)))
	return f
}

// NewContainerFramer returns a framer for a container's packets. extradata is
// an avcC or hvcC record, or units behind start codes, or empty.
func NewContainerFramer(c media.Codec, extradata []byte) *Framer {
	f := &Framer{codec: c}
	const avcCHeader, hvcCHeader = 5, 23
	var units [][]byte
	switch {
	case c == media.H264 && len(extradata) > avcCHeader && extradata[0] == 1:
		f.lengthSize = int(extradata[4]&3) + 1
		var rest []byte
		units, rest = counted(units, extradata[avcCHeader+1:], int(extradata[avcCHeader]&0x1f))
		if len(rest) > 0 {
			units, _ = counted(units, rest[1:], int(rest[0]))
		}
	case c == media.H265 && len(extradata) >= hvcCHeader && (extradata[0] != 0 || extradata[1] != 0):
		f.lengthSize = int(extradata[21]&3) + 1
		for rest := extradata[hvcCHeader:]; len(rest) >= 3; {
			units, rest = counted(units, rest[3:], int(binary.BigEndian.Uint16(rest[1:])))
		}
	default:
		units = slices.Collect(delimited(extradata))
	}
	f.remember(units)
	return f
}

// counted appends n units behind two-byte lengths, and returns what follows.
func counted(units [][]byte, data []byte, n int) (all [][]byte, rest []byte) {
	for ; n > 0 && len(data) >= 2; n-- {
		end := 2 + int(binary.BigEndian.Uint16(data))
		if end > len(data) {
			return units, nil
		}
		if end > 2 {
			units = append(units, data[2:end])
		}
		data = data[end:]
	}
	return units, data
}

// Split returns the units of one of the container's packets.
func (f *Framer) Split(packet []byte) [][]byte {
	if f.lengthSize == 0 {
		return slices.Collect(delimited(packet))
	}
	return slices.Collect(prefixed(packet, f.lengthSize))
}

// IsKey reports whether decoding can begin at the picture with these units.
func (f *Framer) IsKey(units [][]byte) bool {
	return slices.ContainsFunc(units, func(u []byte) bool {
		k := KindOf(f.codec, u)
		return k == KeySlice || k == RecoveryPoint
	})
}

// Frame returns a picture's units as a frame, or nil if they hold no picture.
func (f *Framer) Frame(units [][]byte, key bool) []byte {
	f.remember(units)
	var head []byte
	if key {
		head = f.Config()
	}
	size := len(head)
	for _, u := range units {
		size += LengthSize + len(u)
	}
	frame, picture := append(make([]byte, 0, size), head...), false
	for _, u := range units {
		k := KindOf(f.codec, u)
		if k == Padding || key && k <= PPS {
			continue
		}
		frame, picture = Append(frame, u), picture || k == Slice || k == KeySlice
	}
	if !picture {
		return nil
	}
	return frame
}

// Config returns the current parameter sets, as in [media.Coding.Config].
func (f *Framer) Config() []byte {
	var config []byte
	for _, sets := range f.sets {
		config = Append(config, sets...)
	}
	return config
}

// remember replaces the sets of each kind that occurs among units.
func (f *Framer) remember(units [][]byte) {
	var found [PPS + 1][][]byte
	for _, u := range units {
		k := KindOf(f.codec, u)
		if k <= PPS && !slices.ContainsFunc(found[k], func(s []byte) bool { return bytes.Equal(s, u) }) {
			found[k] = append(found[k], bytes.Clone(u))
		}
	}
	for k, sets := range found {
		if sets != nil {
			f.sets[k] = sets
		}
	}
}

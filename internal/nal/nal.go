// Package nal puts H.264 and H.265 pictures into the one framing that blocks
// use: NAL units behind four-byte lengths, parameter sets in every keyframe.
package nal

import (
	"bytes"
	"encoding/binary"
	"iter"

	"github.com/transcache/transcache/media"
)

// LengthSize is the size of the length before each unit in a frame.
const LengthSize = 4

// Is reports whether the codec's frames are NAL units.
func Is(c media.Codec) bool { return c == media.H264 || c == media.H265 }

// Units yields the units of a frame.
func Units(frame []byte) iter.Seq[[]byte] { return prefixed(frame, LengthSize) }

// Append adds units to a frame.
func Append(frame []byte, units ...[]byte) []byte {
	for _, u := range units {
		frame = append(binary.BigEndian.AppendUint32(frame, uint32(len(u))), u...)
	}
	return frame
}

// AnnexB returns a frame with start codes in place of its lengths.
func AnnexB(frame []byte) []byte {
	out := make([]byte, 0, len(frame))
	for u := range Units(frame) {
		out = append(append(out, 0, 0, 0, 1), u...)
	}
	return out
}

// prefixed yields the non-empty units behind lengths of the given size, as far
// as they are whole.
func prefixed(data []byte, size int) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		for rest := data; len(rest) > size; {
			n := 0
			for _, b := range rest[:size] {
				n = n<<8 | int(b)
			}
			rest = rest[size:]
			if n > len(rest) || n > 0 && !yield(rest[:n]) {
				return
			}
			rest = rest[n:]
		}
	}
}

// delimited yields the non-empty units between start codes.
func delimited(data []byte) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		startCode := []byte{0, 0, 1}
		_, rest, _ := bytes.Cut(data, startCode)
		for u := range bytes.SplitSeq(rest, startCode) {
			if u = bytes.TrimRight(u, "\x00"); len(u) > 0 && !yield(u) {
				return
			}
		}
	}
}

package nal

import "github.com/transcache/transcache/media"

// Kind is the role of a unit, whichever of the two codecs it belongs to.
type Kind int

// The parameter sets come first, in the order in which a decoder needs them.
const (
	VPS Kind = iota
	SPS
	PPS
	Slice
	KeySlice
	RecoveryPoint // marks the keyframe of an open H.264 GOP
	Padding       // delimiters and filler, which RTP has no use for
	Other
)

// KindOf classifies a non-empty unit.
func KindOf(c media.Codec, unit []byte) Kind {
	if c == media.H265 {
		return kindOfH265(unit)
	}
	const recoveryPointSEI = 6
	switch typ := unit[0] & 0x1f; {
	case typ >= 1 && typ <= 4:
		return Slice
	case typ == 5:
		return KeySlice
	case typ == 6 && len(unit) > 1 && unit[1] == recoveryPointSEI:
		return RecoveryPoint
	case typ == 7:
		return SPS
	case typ == 8:
		return PPS
	case typ == 9, typ == 12, typ == 0, typ >= 24: // RTP claims 24 and up
		return Padding
	default:
		return Other
	}
}

func kindOfH265(unit []byte) Kind {
	switch typ := unit[0] >> 1 & 0x3f; {
	case len(unit) < 2, typ == 35, typ == 38, typ >= 48: // RTP claims 48 and up
		return Padding
	case typ < 16:
		return Slice
	case typ < 24:
		return KeySlice
	case typ >= 32 && typ <= 34:
		return Kind(typ - 32)
	default:
		return Other
	}
}

// Find returns the frame's first unit of a kind, or nil.
func Find(c media.Codec, frame []byte, k Kind) []byte {
	for u := range Units(frame) {
		if KindOf(c, u) == k {
			return u
		}
	}
	return nil
}

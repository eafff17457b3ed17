// Package payload converts between frames and the payloads of RTP packets.
package payload

import (
	"github.com/transcache/transcache/internal/nal"
	"github.com/transcache/transcache/media"
)

// MaxSize keeps a packet within the MTU of common tunnels.
const MaxSize = 1400

// Piece is the payload of one packet: Head, then Body.
type Piece struct {
	head     [4]byte
	headSize int
	// Body is part of the frame.
	Body []byte
	// Marker is the packet's marker bit.
	Marker bool
	// Offset is added to the frame's timestamp.
	Offset uint32
}

// Head returns the payload format's own header.
func (p *Piece) Head() []byte { return p.head[:p.headSize] }

// Split appends the pieces of a frame. Unlike gortsplib's encoders it neither
// copies nor allocates, which matters since every viewer splits every frame.
func Split(pieces []Piece, codec media.Codec, frame []byte) []Piece {
	first := len(pieces)
	switch codec {
	case media.H264, media.H265:
		for unit := range nal.Units(frame) {
			pieces = splitUnit(pieces, codec, unit)
		}
	case media.AAC: // RFC 3640, AAC-hbr: one header of 13 bits of size and 3 of index
		head := [4]byte{0, 16, byte(len(frame) >> 5), byte(len(frame) << 3)}
		for rest := frame; len(rest) > 0; {
			n := min(len(rest), MaxSize-len(head))
			pieces, rest = append(pieces, Piece{head: head, headSize: len(head), Body: rest[:n]}), rest[n:]
		}
	case media.PCMU, media.PCMA: // RFC 3551: a byte a sample
		for offset := 0; offset < len(frame); offset += MaxSize {
			pieces = append(pieces, Piece{Body: frame[offset:min(offset+MaxSize, len(frame))], Offset: uint32(offset)})
		}
		return pieces
	default: // RFC 7587: an Opus packet is never split
		return append(pieces, Piece{Body: frame})
	}
	if len(pieces) > first {
		pieces[len(pieces)-1].Marker = true
	}
	return pieces
}

// splitUnit appends a unit whole, or in the fragments of RFC 6184 or RFC 7798.
func splitUnit(pieces []Piece, codec media.Codec, unit []byte) []Piece {
	if len(unit) <= MaxSize {
		return append(pieces, Piece{Body: unit})
	}
	const fragmentH264, fragmentH265, startBit, endBit = 28, 49, 0x80, 0x40
	p := Piece{head: [4]byte{unit[0]&0xe0 | fragmentH264, unit[0] & 0x1f}, headSize: 2}
	if codec == media.H265 {
		p = Piece{head: [4]byte{unit[0]&0x81 | fragmentH265<<1, unit[1], unit[0] >> 1 & 0x3f}, headSize: 3}
	}
	first, flags := len(pieces), p.headSize-1
	for rest := unit[p.headSize-1:]; len(rest) > 0; rest = rest[len(p.Body):] {
		p.Body = rest[:min(len(rest), MaxSize-p.headSize)]
		pieces = append(pieces, p)
	}
	pieces[first].head[flags] |= startBit
	pieces[len(pieces)-1].head[flags] |= endBit
	return pieces
}

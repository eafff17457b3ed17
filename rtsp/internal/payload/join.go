package payload

import (
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/bluenviron/gortsplib/v5/pkg/format"
	"github.com/bluenviron/gortsplib/v5/pkg/format/rtph264"
	"github.com/bluenviron/gortsplib/v5/pkg/format/rtph265"
	"github.com/bluenviron/gortsplib/v5/pkg/format/rtpmpeg4audio"
	"github.com/pion/rtp"

	"github.com/transcache/transcache/internal/nal"
	"github.com/transcache/transcache/media"
)

// Joined is a frame put together from packets.
type Joined struct {
	Data      []byte
	Key       bool
	Timestamp uint32
	// Index is the frame's place among those that share the timestamp's packet.
	Index int
}

// Joiner takes a track's packets in order, and returns the frames that each
// completes.
type Joiner func(*rtp.Packet) ([]Joined, error)

// NewJoiner returns a joiner for a format of the given coding.
func NewJoiner(f format.Format, coding media.Coding, maxFrame int) (Joiner, error) {
	switch f := f.(type) {
	case *format.H264:
		d, err := f.CreateDecoder()
		return joinPictures(d.Decode, rtph264.ErrMorePacketsNeeded, coding, maxFrame), err
	case *format.H265:
		d, err := f.CreateDecoder()
		return joinPictures(d.Decode, rtph265.ErrMorePacketsNeeded, coding, maxFrame), err
	case *format.MPEG4Audio:
		d, err := f.CreateDecoder()
		return joinAAC(d, f.SizeLength == 13 && f.IndexLength == 3), err
	case *format.Opus, *format.G711:
		return func(p *rtp.Packet) ([]Joined, error) {
			return []Joined{{Data: p.Payload, Key: true, Timestamp: p.Timestamp}}, nil
		}, nil
	default:
		return nil, fmt.Errorf("%s is not supported over RTP", f.RTPMap())
	}
}

// joinAAC joins the fragments of AAC-hbr itself. Each states the size of its
// whole frame (RFC 3640, 3.2.3.1), where the decoder expects its own.
func joinAAC(d *rtpmpeg4audio.Decoder, highRate bool) Joiner {
	const headSize, oneHeader = 4, 16
	var fragments []byte
	return func(p *rtp.Packet) ([]Joined, error) {
		if highRate && len(p.Payload) > headSize && binary.BigEndian.Uint16(p.Payload) == oneHeader {
			if size := int(binary.BigEndian.Uint16(p.Payload[2:]) >> 3); size > len(p.Payload)-headSize {
				if fragments = append(fragments, p.Payload[headSize:]...); len(fragments) < size {
					return nil, nil
				}
				frame := Joined{Data: fragments[:size], Key: true, Timestamp: p.Timestamp}
				fragments = nil
				return []Joined{frame}, nil
			}
		}
		units, err := d.Decode(p)
		if errors.Is(err, rtpmpeg4audio.ErrMorePacketsNeeded) {
			return nil, nil
		}
		frames := make([]Joined, len(units))
		for i, u := range units {
			frames[i] = Joined{Data: u, Key: true, Timestamp: p.Timestamp, Index: i}
		}
		return frames, err
	}
}

// joinPictures uses the decoder for units alone and gathers them itself, since
// the decoder refuses pictures of many slices.
func joinPictures(decode func(*rtp.Packet) ([][]byte, error), incomplete error, coding media.Coding, maxFrame int) Joiner {
	var (
		framer    = nal.NewFramer(coding.Codec, coding.Config)
		units     [][]byte
		size      int
		timestamp uint32
	)
	finish := func(frames []Joined) []Joined {
		key := framer.IsKey(units)
		if data := framer.Frame(units, key); data != nil {
			frames = append(frames, Joined{Data: data, Key: key, Timestamp: timestamp})
		}
		units, size = nil, 0
		return frames
	}
	return func(p *rtp.Packet) (frames []Joined, err error) {
		if p.Timestamp != timestamp {
			frames = finish(frames) // for origins that set no marker
		}
		timestamp = p.Timestamp
		marked := *p
		marked.Marker = true
		more, err := decode(&marked)
		if err != nil && !errors.Is(err, incomplete) {
			return nil, err
		}
		for _, u := range more {
			if size += len(u); len(u) > 0 {
				units = append(units, u)
			}
		}
		if size > maxFrame {
			return nil, fmt.Errorf("a picture is larger than %d bytes", maxFrame)
		}
		if p.Marker {
			frames = finish(frames)
		}
		return frames, nil
	}
}

package transcoder

import (
	"context"
	"time"

	"github.com/transcache/transcache/media"
	"github.com/transcache/transcache/transcoder/internal/wire"
)

// Decoding asks for the pictures of a block, upright and in SDR.
type Decoding struct {
	// In holds pictures of the format From, and may still be filling.
	In   *media.Block
	From *media.VideoFormat
	// Width and Height are even. FPS, if less than From's, leaves pictures out.
	Width, Height int
	FPS           float64
	// Deadline orders the work among that for viewers.
	Deadline time.Time
}

// Decode yields the pictures that the block presents, in order. Their Data is
// the three planes of 8-bit 4:2:0 without padding, and is the caller's to keep.
// An error from yield ends the job and is returned.
func (p *Pool) Decode(ctx context.Context, d Decoding, yield func(media.Frame) error) error {
	return p.decode(ctx, d, &media.VideoFormat{Width: d.Width, Height: d.Height, FPS: d.FPS}, yield)
}

// decode yields a raw output. A frame that is Hidden is no picture, and may come twice.
func (p *Pool) decode(ctx context.Context, d Decoding, to *media.VideoFormat, yield func(media.Frame) error) error {
	span, _ := d.In.Span()
	to.Codec = wire.Raw
	if to.FPS == 0 {
		to.FPS = d.From.FPS
	}
	next := span.Start.Time // a second attempt skips what the first has yielded
	_, err := p.run(ctx, &work{
		spec: &wire.Transcode{
			From: media.Formats{Video: d.From}, Start: span.Start.Time,
			Outputs: []wire.Output{{Formats: media.Formats{Video: to}, Encoded: [media.Tracks]bool{media.Video: true}}},
		},
		input: input{kind: 'r', title: uint64(span.Start.Print)<<32 | uint64(span.End.Print), start: span.Start.Time},
		in:    d.In, deadline: func() time.Time { return d.Deadline },
		deliver: func(_ int, f media.Frame) error {
			if f.Track != media.Video || f.PTS < next && !f.Hidden {
				return nil
			}
			next = max(next, f.PTS+1)
			return yield(f)
		},
	})
	return err
}

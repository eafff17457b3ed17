package transcoder

import (
	"context"
	"fmt"
	"time"

	"github.com/transcache/transcache/media"
	"github.com/transcache/transcache/transcoder/internal/wire"
)

// Conversion asks for a stretch of a block, in formats that are no version of
// its title.
type Conversion struct {
	// In may still be filling. Out starts with it or later, and is filled frame by frame.
	In, Out *media.Block
	From    media.Formats
	// To has a name, for the metrics. The tracks that it does not encode are
	// copied, and a picture of another shape gets black bars.
	To media.Version
	// Until, unless it is zero, ends Out early.
	Until time.Duration
	// RateFactor is x264's to begin with, or zero for a guess.
	RateFactor float64
	// Deadline and Waiting are as in a [Job].
	Deadline time.Time
	Waiting  bool
}

// Convert makes Out whole, or fails it. It returns the rate factor at which the
// pictures would have just met their rate.
func (p *Pool) Convert(ctx context.Context, c Conversion) (rateFactor float64, err error) {
	in, _ := c.In.Span()
	out, _ := c.Out.Span()
	outcome, err := p.run(ctx, &work{
		spec: &wire.Transcode{
			From: c.From, Start: out.Start.Time, Until: c.Until, SoundStart: in.Start.Time, Waiting: c.Waiting,
			Outputs: []wire.Output{{Formats: c.To.Formats, Encoded: c.To.Encoded, RateFactor: c.RateFactor, Smoothing: c.To.Smoothing, Bars: true}},
		},
		input: input{kind: 'c', title: uint64(in.Start.Print), start: in.Start.Time},
		in:    c.In, outs: []*media.Block{c.Out}, deadline: func() time.Time { return c.Deadline },
		deliver: func(_ int, f media.Frame) error { return c.Out.Append(f) },
	})
	if err != nil {
		c.Out.Fail(fmt.Errorf("making %s at %v: %w", c.To.Names[0], out.Start.Time, err))
		return 0, c.Out.Err()
	}
	out, _ = c.Out.Span()
	p.metrics.TranscodedSeconds.WithLabelValues(c.To.Names[0]).Add(max(out.Duration().Seconds(), 0))
	c.Out.EndTrack(media.Video)
	c.Out.EndTrack(media.Audio)
	return outcome.Outputs[0].RateFactor, nil
}

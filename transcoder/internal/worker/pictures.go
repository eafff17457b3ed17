package worker

import (
	"cmp"
	"errors"
	"math"
	"time"

	"github.com/transcache/transcache/media"
	"github.com/transcache/transcache/transcoder/internal/av"
	"github.com/transcache/transcache/transcoder/internal/wire"
)

// pictureOutput makes something of the pictures of a block.
type pictureOutput interface {
	// add takes the next picture in presentation order.
	add(raw av.Raw, pts time.Duration) error
	flush() error
	close()
}

// pictures decodes a block once for all the outputs of a job.
type pictures struct {
	job     *wire.Transcode
	outputs []pictureOutput
	poster  *videoEncoder // for whom the first picture is hurried, if anyone
	decoder *av.Decoder

	shown, decoded int
	stamps         []time.Duration // for the pictures inside the decoder, if the format is Unordered
	// end is known from the flush on. The next block's keyframe, if it is here
	// for its leading pictures, is presented last and so not decoded earlier.
	end time.Duration
}

func (p *pictures) write(f media.Frame) (err error) {
	if p.decoder == nil {
		if p.poster != nil {
			if err := p.poster.poster(f); err != nil {
				return err
			}
		}
		if p.decoder, err = av.NewVideoDecoder(p.job.From.Video); err != nil {
			return err
		}
		p.end = math.MaxInt64
	}
	if !f.Hidden {
		p.shown++
	}
	if p.job.From.Video.Unordered {
		p.stamps = append(p.stamps, f.PTS)
	}
	return p.decoder.Decode(f, p.present)
}

func (p *pictures) present(raw av.Raw) error {
	p.decoded++
	pts := raw.PTS()
	if len(p.stamps) > 0 {
		pts, p.stamps = p.stamps[0], p.stamps[1:]
	}
	if pts == p.end {
		return nil
	}
	err := raw.Deinterlace()
	for _, o := range p.outputs {
		if err == nil {
			err = o.add(raw, pts)
		}
	}
	return err
}

func (p *pictures) flush(span media.Span) error {
	if p.decoder == nil {
		return nil
	}
	if !span.Last {
		p.end = span.End.Time
	}
	err := p.decoder.Flush(p.present)
	if err == nil && p.decoded == 0 && p.shown > 0 {
		err = errors.New("none of the block's pictures can be decoded")
	}
	for _, o := range p.outputs {
		if err == nil {
			err = o.flush()
		}
	}
	return err
}

func (p *pictures) close() {
	for _, o := range p.outputs {
		o.close()
	}
	if p.decoder != nil {
		p.decoder.Close()
	}
}

// cadence picks the pictures of an output: those within the job's stretch, and
// at a lower frame rate only the first of each tick.
type cadence struct {
	from, to           float64 // frames a second
	start, until, last time.Duration
}

func newCadence(job *wire.Transcode, to *media.VideoFormat) cadence {
	return cadence{from: job.From.Video.FPS, to: to.FPS, start: job.Start, until: cmp.Or(job.Until, math.MaxInt64), last: job.Start - 1}
}

func (c *cadence) take(pts time.Duration) bool {
	if pts <= c.last || pts >= c.until {
		return false
	}
	if c.to < c.from {
		previous := c.last
		if previous < c.start {
			previous = c.start - seconds(1/c.from)
		}
		// A quarter of a source frame keeps rounded timestamps in their tick.
		tick := func(t time.Duration) float64 { return math.Floor((t.Seconds() + 0.25/c.from) * c.to) }
		if tick(pts) == tick(previous) {
			return false
		}
	}
	c.last = pts
	return true
}

func seconds(s float64) time.Duration { return time.Duration(s * float64(time.Second)) }

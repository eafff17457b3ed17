package worker

import (
	"cmp"
	"errors"
	"math"
	"slices"
	"time"

	"github.com/transcache/transcache/media"
	"github.com/transcache/transcache/transcoder/internal/av"
	"github.com/transcache/transcache/transcoder/internal/wire"
)

// videoTranscoder makes the pictures of one block: a closed GOP with every
// picture that is presented within the block.
type videoTranscoder struct {
	job  *wire.Transcode
	out  sink
	rate *rateControl

	decoder *av.Decoder
	scaler  *av.Scaler
	encoder *av.X264
	sets    []byte

	written, shown, decoded int
	last                    time.Duration   // PTS of the last picture taken
	stamps                  []time.Duration // for the pictures inside the decoder, if the format is Unordered
	queued                  []time.Duration // PTS of the pictures inside the encoder
	// end is known from the flush on. The next block's keyframe, if it is here
	// for its leading pictures, is presented last and so not decoded earlier.
	end time.Duration
}

func newVideoTranscoder(job *wire.Transcode, out sink) *videoTranscoder {
	to := job.To.Video
	return &videoTranscoder{
		job: job, out: out, rate: newRateControl(to, job.RateFactor),
		scaler: av.NewScaler(to.Width, to.Height, job.From.Video.Rotation),
		last:   job.Start - 1, end: math.MaxInt64,
	}
}

func (v *videoTranscoder) write(f media.Frame) (err error) {
	if v.written++; v.written == 1 {
		if v.job.Waiting {
			err = v.poster(f)
		}
		if err = cmp.Or(err, v.open()); err != nil {
			return err
		}
	}
	if !f.Hidden {
		v.shown++
	}
	if v.job.From.Video.Unordered {
		v.stamps = append(v.stamps, f.PTS)
	}
	return v.decoder.Decode(f, v.encode)
}

func (v *videoTranscoder) open() (err error) {
	if v.decoder, err = av.NewVideoDecoder(v.job.From.Video); err != nil {
		return err
	}
	if v.encoder, err = openX264(v.job.To.Video, v.rate.factor); err != nil {
		return err
	}
	v.sets = v.encoder.ParameterSets()
	return nil
}

// take reports whether the picture at pts belongs in the block, which at a
// lower frame rate only the first of each tick does.
func (v *videoTranscoder) take(pts time.Duration) bool {
	if pts <= v.last {
		return false
	}
	from, to := v.job.From.Video.FPS, v.job.To.Video.FPS
	if to < from {
		previous := v.last
		if previous < v.job.Start {
			previous = v.job.Start - seconds(1/from)
		}
		// A quarter of a source frame keeps rounded timestamps in their tick.
		tick := func(t time.Duration) float64 { return math.Floor((t.Seconds() + 0.25/from) * to) }
		if tick(pts) == tick(previous) {
			return false
		}
	}
	v.last = pts
	return true
}

func (v *videoTranscoder) encode(raw av.Raw) error {
	v.decoded++
	pts := raw.PTS()
	if len(v.stamps) > 0 {
		pts, v.stamps = v.stamps[0], v.stamps[1:]
	}
	if pts == v.end || !v.take(pts) {
		return nil
	}
	picture, err := v.scaler.Scale(raw)
	if err != nil {
		return err
	}
	v.queued = append(v.queued, pts)
	f, err := v.encoder.Encode(picture, pts, false)
	if err != nil || f.Data == nil {
		return err
	}
	return v.emit(f)
}

func (v *videoTranscoder) emit(f media.Frame) error {
	if f.Key {
		f.Data = slices.Concat(v.sets, f.Data)
	}
	v.rate.observe(f, v.queued[0]-v.job.Start+seconds(1/v.job.To.Video.FPS))
	v.queued = v.queued[1:]
	v.encoder.SetRateFactor(v.rate.factor)
	return v.out(f)
}

func (v *videoTranscoder) flush(span media.Span) error {
	if v.written == 0 {
		return nil
	}
	if !span.Last {
		v.end = span.End.Time
	}
	if err := v.decoder.Flush(v.encode); err != nil {
		return err
	}
	if v.decoded == 0 && v.shown > 0 {
		return errors.New("none of the block's pictures can be decoded")
	}
	for {
		f, err := v.encoder.Drain()
		if err != nil || f.Data == nil {
			return err
		}
		if err := v.emit(f); err != nil {
			return err
		}
	}
}

func (v *videoTranscoder) close() {
	v.scaler.Close()
	if v.decoder != nil {
		v.decoder.Close()
	}
	if v.encoder != nil {
		v.encoder.Close()
	}
}

func seconds(s float64) time.Duration { return time.Duration(s * float64(time.Second)) }

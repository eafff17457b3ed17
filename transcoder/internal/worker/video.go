package worker

import (
	"slices"
	"time"

	"github.com/transcache/transcache/media"
	"github.com/transcache/transcache/transcoder/internal/av"
	"github.com/transcache/transcache/transcoder/internal/smooth"
	"github.com/transcache/transcache/transcoder/internal/wire"
)

// videoEncoder makes the pictures of one block of a version: a closed GOP with
// every picture that is presented within the block.
type videoEncoder struct {
	cadence
	from, to *media.VideoFormat
	out      sink
	rate     *rateControl

	scaler  *av.Scaler
	filter  smooth.Filter // nil if there is none
	encoder *av.X264      // nil until the first picture
	sets    []byte
	queued  []time.Duration // PTS of the pictures inside the encoder
	busy    time.Duration   // by the wall clock
}

func newVideoEncoder(job *wire.Transcode, o wire.Output, out sink) *videoEncoder {
	from, to := job.From.Video, o.Video
	v := &videoEncoder{cadence: newCadence(job, to), from: from, to: to, out: out, rate: newRateControl(to, o.RateFactor)}
	if o.Bars {
		v.scaler = av.NewScalerWithBars(from, to.Width, to.Height)
	} else {
		v.scaler = av.NewScaler(from, to.Width, to.Height)
	}
	if v.filter = smooth.Named(o.Smoothing); v.filter != nil {
		v.rate.spendNoMoreThan(smoothRateFactor)
	}
	return v
}

// prepare returns the picture to encode, which is valid until the next call.
func (v *videoEncoder) prepare(raw av.Raw) (av.Picture, error) {
	picture, err := v.scaler.Scale(raw)
	if err == nil && v.filter != nil {
		var planes [3]smooth.Plane
		for i := range planes {
			p := &planes[i]
			p.Samples, p.Width, p.Height, p.Stride = picture.Plane(i)
		}
		v.filter(planes)
	}
	return picture, err
}

func (v *videoEncoder) add(raw av.Raw, pts time.Duration) (err error) {
	defer v.timed(time.Now())
	if !v.take(pts) {
		return nil
	}
	if v.encoder == nil {
		if v.encoder, err = openX264(v.to, v.rate.factor); err != nil {
			return err
		}
		v.sets = v.encoder.ParameterSets()
	}
	picture, err := v.prepare(raw)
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

func (v *videoEncoder) emit(f media.Frame) error {
	if f.Key {
		f.Data = slices.Concat(v.sets, f.Data)
	}
	v.rate.observe(f, v.queued[0]-v.start+seconds(1/v.to.FPS))
	v.queued = v.queued[1:]
	v.encoder.SetRateFactor(v.rate.factor)
	return v.out(f)
}

func (v *videoEncoder) flush() error {
	defer v.timed(time.Now())
	for v.encoder != nil {
		f, err := v.encoder.Drain()
		if err != nil || f.Data == nil {
			return err
		}
		if err := v.emit(f); err != nil {
			return err
		}
	}
	return nil
}

func (v *videoEncoder) timed(since time.Time) { v.busy += time.Since(since) }

func (v *videoEncoder) close() {
	v.scaler.Close()
	if v.encoder != nil {
		v.encoder.Close()
	}
}

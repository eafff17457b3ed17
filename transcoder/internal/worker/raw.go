package worker

import (
	"time"

	"github.com/transcache/transcache/media"
	"github.com/transcache/transcache/transcoder/internal/av"
	"github.com/transcache/transcache/transcoder/internal/wire"
)

// rawOutput sends pictures as they are, scaled but not encoded.
type rawOutput struct {
	cadence
	scaler *av.Scaler
	out    sink
	planes []byte
}

func newRawOutput(job *wire.Transcode, o wire.Output, out sink) pictureOutput {
	r := &rawOutput{cadence: newCadence(job, o.Video), scaler: av.NewScaler(job.From.Video, o.Video.Width, o.Video.Height), out: out}
	if o.Video.Pixels == wire.Features {
		return newFeatureOutput(r, o)
	}
	return r
}

func (r *rawOutput) add(raw av.Raw, pts time.Duration) error {
	if !r.take(pts) {
		return nil
	}
	picture, err := r.scaler.Scale(raw)
	if err != nil {
		return err
	}
	r.planes = picture.Append(r.planes[:0])
	return r.out(media.Frame{PTS: pts, Data: r.planes})
}

func (*rawOutput) flush() error { return nil }

func (r *rawOutput) close() { r.scaler.Close() }

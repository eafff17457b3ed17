package worker

import (
	"cmp"
	"math"
	"time"

	"github.com/transcache/transcache/media"
	"github.com/transcache/transcache/transcoder/internal/av"
	"github.com/transcache/transcache/transcoder/internal/wire"
)

// The sound is taken to have a gap where its timestamps leave the count of
// samples by maxDrift, or a single one does by maxStray.
const maxDrift, maxStray = 20 * time.Millisecond, 100 * time.Millisecond

// audioTranscoder makes the sound of one block. Every block is encoded on one
// grid of frames counted from time zero, and a viewer crosses from one block to
// the next inside their overlap, where both encoders have settled on the same
// samples. So a join is like any other pair of frames.
type audioTranscoder struct {
	job     *wire.Transcode
	to      *media.AudioFormat
	out     sink
	decoder *av.Decoder
	stretch *stretch
	last    time.Duration // PTS of the last frame sent
}

// stretch is unbroken sound of one layout.
type stretch struct {
	layout    av.Sound
	next      int64 // number of the next decoded sample
	resampler *av.Resampler
	encoder   *av.AAC
	pcm       []float32 // resampled and not yet encoded
	position  int64     // number of pcm's first sample
	strayed   bool      // the last frame's timestamp was off
}

// breaksAt reports whether a frame does not continue the stretch. One stray
// timestamp is forgiven, as program streams have them.
func (s *stretch) breaksAt(layout av.Sound, pts time.Duration) bool {
	drift := (media.TicksTime(s.next, s.layout.SampleRate) - pts).Abs()
	again := s.strayed
	s.strayed = drift > maxDrift
	return layout != s.layout || s.strayed && (again || drift > maxStray)
}

func newAudioTranscoder(job *wire.Transcode, to *media.AudioFormat, out sink) *audioTranscoder {
	return &audioTranscoder{job: job, to: to, out: out, last: math.MinInt64}
}

func (a *audioTranscoder) write(f media.Frame) (err error) {
	if a.decoder == nil {
		if a.decoder, err = av.NewAudioDecoder(a.job.From.Audio); err != nil {
			return err
		}
	}
	return a.decoder.Decode(f, a.encode)
}

func (a *audioTranscoder) encode(raw av.Raw) (err error) {
	layout, samples := raw.Sound()
	if a.stretch == nil || a.stretch.breaksAt(layout, raw.PTS()) {
		if err := cmp.Or(a.finishStretch(), a.beginStretch(raw)); err != nil {
			return err
		}
	}
	s := a.stretch
	s.next += int64(samples)
	if s.pcm, err = s.resampler.Append(s.pcm, raw); err != nil {
		return err
	}
	return a.encodeWholeFrames()
}

// beginStretch pads with silence back to a sample that both rates share, and
// from there to the start of a frame.
func (a *audioTranscoder) beginStretch(first av.Raw) error {
	to := a.to
	layout, _ := first.Sound()
	start := media.Ticks(first.PTS(), layout.SampleRate)
	shared := floorTo(start, int64(layout.SampleRate/gcd(layout.SampleRate, to.SampleRate)))
	resampler, err := av.NewResampler(first, int(start-shared), to.SampleRate, to.Channels)
	if err != nil {
		return err
	}
	encoder, err := av.NewAAC(to)
	if err != nil {
		resampler.Close()
		return err
	}
	resampled := shared * int64(to.SampleRate) / int64(layout.SampleRate)
	position := floorTo(resampled, av.AACFrameSamples)
	a.stretch = &stretch{
		layout: layout, next: start, resampler: resampler, encoder: encoder,
		pcm: make([]float32, int(resampled-position)*to.Channels), position: position,
	}
	return nil
}

func (a *audioTranscoder) encodeWholeFrames() error {
	s, size := a.stretch, av.AACFrameSamples*a.to.Channels
	for ; len(s.pcm) >= size; s.pcm, s.position = s.pcm[size:], s.position+av.AACFrameSamples {
		if err := s.encoder.Encode(s.pcm[:size], s.position, a.emit); err != nil {
			return err
		}
	}
	return nil
}

// finishStretch encodes the rest of a stretch that silence really follows.
func (a *audioTranscoder) finishStretch() (err error) {
	s := a.stretch
	if s == nil {
		return nil
	}
	defer a.dropStretch()
	if s.pcm, err = s.resampler.Flush(s.pcm); err != nil {
		return err
	}
	size := av.AACFrameSamples * a.to.Channels
	s.pcm = append(s.pcm, make([]float32, (size-len(s.pcm)%size)%size)...)
	return cmp.Or(a.encodeWholeFrames(), s.encoder.Flush(a.emit))
}

func (a *audioTranscoder) dropStretch() {
	if a.stretch != nil {
		a.stretch.resampler.Close()
		a.stretch.encoder.Close()
		a.stretch = nil
	}
}

func (a *audioTranscoder) emit(f media.Frame) error {
	if f.PTS <= a.last || f.PTS < a.job.SoundStart-a.to.FrameDuration()*3/2 {
		return nil
	}
	a.last = f.PTS
	return a.out(f)
}

// flush leaves the frames that the encoder still holds to the next block, if
// the sound goes on there: they depend on samples that this block lacks.
func (a *audioTranscoder) flush(span media.Span) error {
	if a.decoder == nil {
		return nil
	}
	if err := a.decoder.Flush(a.encode); err != nil {
		return err
	}
	if span.Last || a.last < span.End.Time+a.to.FrameDuration() {
		return a.finishStretch()
	}
	return nil
}

func (a *audioTranscoder) close() {
	a.dropStretch()
	if a.decoder != nil {
		a.decoder.Close()
	}
}

func floorTo(n, multiple int64) int64 { return n - (n%multiple+multiple)%multiple }

func gcd(a, b int) int {
	for b != 0 {
		a, b = b, a%b
	}
	return a
}

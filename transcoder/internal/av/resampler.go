package av

// #include "av.h"
import "C"

import "unsafe"

// Sound says how decoded samples are laid out.
type Sound struct {
	SampleRate, Channels int
	format               C.int
}

// Sound returns the layout of decoded sound, and its number of samples.
func (r Raw) Sound() (layout Sound, samples int) {
	f := r.frame
	return Sound{int(f.sample_rate), int(f.ch_layout.nb_channels), f.format}, int(f.nb_samples)
}

// Resampler converts decoded sound of one layout to interleaved floats.
type Resampler struct {
	context  *C.SwrContext
	channels int
	out      *C.AVFrame
}

// NewResampler returns a resampler for sound like first, which it precedes
// with lead samples of silence.
func NewResampler(first Raw, lead, sampleRate, channels int) (*Resampler, error) {
	var layout C.AVChannelLayout
	C.av_channel_layout_default(&layout, C.int(channels))
	in := first.frame
	from := in.ch_layout
	if from.order == C.AV_CHANNEL_ORDER_UNSPEC {
		C.av_channel_layout_default(&from, from.nb_channels)
	}
	var context *C.SwrContext
	code := C.swr_alloc_set_opts2(&context, &layout, C.AV_SAMPLE_FMT_FLT, C.int(sampleRate),
		&from, int32(in.format), in.sample_rate, 0, nil)
	if code >= 0 {
		code = C.swr_init(context)
	}
	if code >= 0 {
		code = C.swr_inject_silence(context, C.int(lead))
	}
	r := &Resampler{context: context, channels: channels, out: C.av_frame_alloc()}
	if err := check("opening the resampler", code); err != nil {
		r.Close()
		return nil, err
	}
	return r, nil
}

// Append converts raw and appends the samples to pcm.
func (r *Resampler) Append(pcm []float32, raw Raw) ([]float32, error) {
	return r.convert(pcm, raw.frame.extended_data, raw.frame.nb_samples)
}

// Flush appends the samples that the resampler still holds to pcm.
func (r *Resampler) Flush(pcm []float32) ([]float32, error) { return r.convert(pcm, nil, 0) }

func (r *Resampler) convert(pcm []float32, in **C.uint8_t, samples C.int) ([]float32, error) {
	if room := C.swr_get_out_samples(r.context, samples); room > r.out.nb_samples {
		C.av_frame_unref(r.out)
		r.out.format, r.out.nb_samples = C.AV_SAMPLE_FMT_FLT, room
		C.av_channel_layout_default(&r.out.ch_layout, C.int(r.channels))
		if err := check("allocating samples", C.av_frame_get_buffer(r.out, 0)); err != nil {
			return pcm, err
		}
	}
	n := C.swr_convert(r.context, &r.out.data[0], r.out.nb_samples, in, samples)
	if err := check("resampling", n); err != nil {
		return pcm, err
	}
	return append(pcm, floats(r.out.data[0], int(n)*r.channels)...), nil
}

// Close frees the resampler.
func (r *Resampler) Close() {
	context, out := r.context, r.out
	C.swr_free(&context)
	C.av_frame_free(&out)
}

func floats(p *C.uint8_t, n int) []float32 {
	return unsafe.Slice((*float32)(unsafe.Pointer(p)), n)
}

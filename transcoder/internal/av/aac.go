package av

// #include "av.h"
import "C"

import (
	"unsafe"

	"github.com/transcache/transcache/media"
)

// AACFrameSamples is the length of a frame of AAC-LC.
const AACFrameSamples = 1024

// AAC encodes sound as AAC-LC.
type AAC struct {
	context *C.AVCodecContext
	frame   *C.AVFrame
	packet  *C.AVPacket
}

// NewAAC opens an encoder for the format.
func NewAAC(a *media.AudioFormat) (*AAC, error) {
	codec := C.avcodec_find_encoder_by_name(cString("aac"))
	c := C.avcodec_alloc_context3(codec)
	e := &AAC{context: c, frame: C.av_frame_alloc(), packet: C.av_packet_alloc()}
	c.sample_fmt, c.sample_rate, c.bit_rate = C.AV_SAMPLE_FMT_FLTP, C.int(a.SampleRate), C.int64_t(a.Bitrate)
	c.time_base = C.AVRational{num: 1, den: c.sample_rate}
	c.flags |= C.AV_CODEC_FLAG_BITEXACT // or each block would carry the encoder's name
	C.av_channel_layout_default(&c.ch_layout, C.int(a.Channels))
	C.av_opt_set(unsafe.Pointer(c), cString("aac_coder"), cString("fast"), C.AV_OPT_SEARCH_CHILDREN)
	code := C.avcodec_open2(c, codec, nil)
	if code >= 0 {
		e.frame.format, e.frame.nb_samples, e.frame.ch_layout = C.AV_SAMPLE_FMT_FLTP, AACFrameSamples, c.ch_layout
		code = C.av_frame_get_buffer(e.frame, 0)
	}
	if err := check("opening the AAC encoder", code); err != nil {
		e.Close()
		return nil, err
	}
	return e, nil
}

// Encode takes one frame of interleaved samples that starts at sample number
// position, and passes the frames that it completes to yield. A frame is
// complete once the two after it are known. Its Data is valid during yield.
func (e *AAC) Encode(pcm []float32, position int64, yield func(media.Frame) error) error {
	if err := check("allocating samples", C.av_frame_make_writable(e.frame)); err != nil {
		return err
	}
	channels := int(e.context.ch_layout.nb_channels)
	for c := range channels {
		plane := floats(e.frame.data[c], AACFrameSamples)
		for i := range plane {
			plane[i] = pcm[i*channels+c]
		}
	}
	e.frame.pts = C.int64_t(position)
	return e.send(e.frame, yield)
}

// Flush passes the last frames to yield, as if silence followed.
func (e *AAC) Flush(yield func(media.Frame) error) error { return e.send(nil, yield) }

func (e *AAC) send(frame *C.AVFrame, yield func(media.Frame) error) error {
	if err := check("encoding sound", C.avcodec_send_frame(e.context, frame)); err != nil {
		return err
	}
	for C.avcodec_receive_packet(e.context, e.packet) >= 0 {
		pts := media.TicksTime(int64(e.packet.pts), int(e.context.sample_rate))
		if err := yield(media.Frame{Track: media.Audio, PTS: pts, Data: view(e.packet.data, e.packet.size)}); err != nil {
			return err
		}
	}
	return nil
}

// Close frees the encoder.
func (e *AAC) Close() {
	context, frame, packet := e.context, e.frame, e.packet
	C.avcodec_free_context(&context)
	C.av_frame_free(&frame)
	C.av_packet_free(&packet)
}

package av

// #include "av.h"
import "C"

import (
	"bytes"
	"cmp"
	"math"
	"time"

	"github.com/transcache/transcache/internal/nal"
	"github.com/transcache/transcache/media"
)

// Formats describes the chosen tracks as the container states them. Config
// holds the container's own extradata.
func (c *Container) Formats() media.Formats {
	var formats media.Formats
	if s := c.streams[media.Video]; s != nil {
		formats.Video = c.videoFormat(s)
	}
	if s := c.streams[media.Audio]; s != nil {
		formats.Audio = &media.AudioFormat{
			Coding:       coding(s.codecpar),
			SampleRate:   int(s.codecpar.sample_rate),
			Channels:     int(s.codecpar.ch_layout.nb_channels),
			BlockAlign:   int(s.codecpar.block_align),
			FrameSamples: int(s.codecpar.frame_size),
		}
	}
	return formats
}

// End returns the time at which the container says that it ends, and false if
// it does not say or only guesses from its size.
func (c *Container) End() (time.Duration, bool) {
	if c.format.duration <= 0 || c.format.duration_estimation_method == C.AVFMT_DURATION_FROM_BITRATE {
		return 0, false
	}
	duration := time.Duration(c.format.duration) * time.Microsecond
	if c.is("matroska") {
		return duration, true // it counts from zero, wherever it starts
	}
	return c.Start() + duration, true
}

// Start returns the time at which the container says that it starts.
func (c *Container) Start() time.Duration {
	if c.format.start_time == C.TC_NO_PTS {
		return 0
	}
	return time.Duration(c.format.start_time) * time.Microsecond
}

// FrameSamples returns the length of a packet of sound of the given size, or
// zero if only decoding tells.
func (c *Container) FrameSamples(size int) int {
	return int(C.av_get_audio_frame_duration2(c.streams[media.Audio].codecpar, C.int(size)))
}

// RoundsSound reports whether timestamps of sound can be off by a sample or more.
func (c *Container) RoundsSound() bool {
	s := c.streams[media.Audio]
	return ratio(s.time_base)*float64(s.codecpar.sample_rate) > 1.5
}

// CanDecode reports whether libavcodec has a decoder for the codec.
func CanDecode(codec media.Codec) bool { return findDecoder(codec) != nil }

func coding(p *C.AVCodecParameters) media.Coding {
	return media.Coding{
		Codec:      media.Codec(C.GoString(C.avcodec_get_name(p.codec_id))),
		Config:     bytes.Clone(view(p.extradata, p.extradata_size)),
		Bitrate:    int64(p.bit_rate),
		Tag:        uint32(p.codec_tag),
		SampleBits: int(p.bits_per_coded_sample),
	}
}

func (c *Container) videoFormat(s *C.AVStream) *media.VideoFormat {
	p := s.codecpar
	v := &media.VideoFormat{
		Coding:     coding(p),
		Width:      int(p.width),
		Height:     int(p.height),
		FPS:        media.PlausibleFPS(ratio(C.av_guess_frame_rate(c.format, s, nil)), ratio(s.avg_frame_rate)),
		Pixels:     C.GoString(C.av_get_pix_fmt_name(int32(p.format))),
		Interlaced: p.field_order > C.AV_FIELD_PROGRESSIVE,
		Colour:     media.ColourOf(int(p.color_primaries), int(p.color_trc), int(p.color_space)),
	}
	if aspect := ratio(C.av_guess_sample_aspect_ratio(c.format, s, nil)); aspect != 1 {
		v.PixelAspect = aspect
	}
	shown, coded := cmp.Or(v.PixelAspect, 1), cmp.Or(ratio(p.sample_aspect_ratio), 1)
	v.NeedsContainer = math.Abs(shown/coded-1) > 0.01
	// FFmpeg works out the order for older codecs, whose reordering is simple.
	v.Unordered = p.video_delay > 0 && nal.Is(v.Codec) && c.is("avi", "asf")
	if matrix := C.tc_display_matrix(s); matrix != nil {
		quarters := int(math.Round(-float64(C.av_display_rotation_get(matrix)) / 90))
		v.Rotation = (quarters & 3) * 90
	}
	return v
}

func ratio(r C.AVRational) float64 {
	if r.den == 0 {
		return 0
	}
	return float64(r.num) / float64(r.den)
}

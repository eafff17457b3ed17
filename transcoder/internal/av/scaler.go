package av

// #include "av.h"
import "C"

import (
	"errors"

	"github.com/transcache/transcache/media"
	"github.com/transcache/transcache/transcoder/internal/tone"
)

// Scaler turns decoded pictures of any size and format into upright SDR
// pictures of one size.
type Scaler struct {
	context  *C.struct_SwsContext
	source   scalerSource
	rotation int
	tones    *tone.Map // nil unless the pictures are HDR
	// A picture goes through these in order. It skips those that are nil.
	deep, scaled, upright Picture
}

type scalerSource struct {
	width, height, format C.int
	fullRange             bool
}

// NewScaler returns a scaler of pictures in the given format to an even size.
func NewScaler(from *media.VideoFormat, width, height int) *Scaler {
	s := &Scaler{rotation: from.Rotation}
	if s.rotation != 0 {
		s.upright = newPicture(width, height, C.AV_PIX_FMT_YUV420P)
	}
	if s.rotation%180 != 0 {
		width, height = height, width
	}
	if from.Colour.HDR() {
		s.tones, s.deep = tone.NewMap(from.Colour), newPicture(width, height, C.AV_PIX_FMT_YUV420P10)
	}
	s.scaled = newPicture(width, height, C.AV_PIX_FMT_YUV420P)
	return s
}

// Scale converts a picture. The result is valid until the next call.
func (s *Scaler) Scale(raw Raw) (Picture, error) {
	in, out := raw.frame, s.scaled.frame
	if s.tones != nil {
		out = s.deep.frame
	}
	if source := (scalerSource{in.width, in.height, in.format, in.color_range == C.AVCOL_RANGE_JPEG}); source != s.source {
		if err := s.configure(source, out); err != nil {
			return Picture{}, err
		}
	}
	code := C.sws_scale(s.context, &in.data[0], &in.linesize[0], 0, in.height, &out.data[0], &out.linesize[0])
	if s.tones != nil {
		s.tones.Convert(planesOf[uint8](s.scaled), planesOf[uint16](s.deep), int(out.width), int(out.height))
	}
	if err := check("scaling", code); err != nil || s.rotation == 0 {
		return s.scaled, err
	}
	s.upright.rotate(s.scaled, s.rotation)
	return s.upright, nil
}

// Blank returns a picture of one colour, which is valid until the next call.
func (s *Scaler) Blank() Picture {
	p := s.scaled
	if s.rotation != 0 {
		p = s.upright
	}
	for i := range 3 {
		samples, _, _, _ := p.plane(i)
		clear(samples)
	}
	return p
}

func (s *Scaler) configure(source scalerSource, out *C.AVFrame) error {
	C.sws_freeContext(s.context)
	s.source = source
	s.context = C.sws_getContext(source.width, source.height, int32(source.format),
		out.width, out.height, int32(out.format), C.SWS_BICUBIC, nil, nil, nil)
	if s.context == nil {
		return errors.New("libswscale cannot convert the picture's format")
	}
	if source.fullRange {
		const neutral = 1 << 16
		matrix := C.sws_getCoefficients(C.SWS_CS_DEFAULT)
		C.sws_setColorspaceDetails(s.context, matrix, 1, matrix, 0, 0, neutral, neutral)
	}
	return nil
}

// Close frees the scaler.
func (s *Scaler) Close() {
	C.sws_freeContext(s.context)
	s.deep.free()
	s.scaled.free()
	s.upright.free()
}

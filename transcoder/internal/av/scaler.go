package av

// #include "av.h"
import "C"

import (
	"cmp"
	"errors"
	"math"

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
	deep, scaled, upright, barred Picture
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

// NewScalerWithBars is [NewScaler], but pictures keep their shape, on black.
func NewScalerWithBars(from *media.VideoFormat, width, height int) *Scaler {
	shape := float64(from.Width) * cmp.Or(from.PixelAspect, 1) / float64(from.Height)
	if from.Rotation%180 != 0 {
		shape = 1 / shape
	}
	const unnoticed = 0.02
	if math.Abs(shape*float64(height)/float64(width)-1) < unnoticed {
		return NewScaler(from, width, height)
	}
	even := func(side float64, most int) int { return min(max(int(math.Round(side/2))*2, 2), most) }
	s := NewScaler(from, even(shape*float64(height), width), even(float64(width)/shape, height))
	s.barred = newPicture(width, height, C.AV_PIX_FMT_YUV420P)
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
	picture := s.scaled
	if s.rotation != 0 {
		s.upright.rotate(picture, s.rotation)
		picture = s.upright
	}
	if s.barred.frame != nil {
		s.barred.blacken()
		s.barred.centre(picture)
		picture = s.barred
	}
	return picture, check("scaling", code)
}

// Blank returns a picture of one colour, which is valid until the next call.
func (s *Scaler) Blank() Picture {
	p := cmp.Or(s.barred, s.upright, s.scaled)
	for i := range 3 {
		samples, _, _, _ := p.Plane(i)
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
	s.barred.free()
}

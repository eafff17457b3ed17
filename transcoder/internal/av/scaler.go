package av

// #include "av.h"
import "C"

import "errors"

// Picture is 8-bit 4:2:0 video of limited range.
type Picture struct{ frame *C.AVFrame }

func newPicture(width, height int) Picture {
	f := C.av_frame_alloc()
	f.format, f.width, f.height = C.AV_PIX_FMT_YUV420P, C.int(width), C.int(height)
	C.av_frame_get_buffer(f, 0)
	return Picture{f}
}

// plane returns the samples of plane i, with its size.
func (p Picture) plane(i int) (samples []byte, width, height, stride int) {
	shift := min(i, 1)
	width, height, stride = int(p.frame.width)>>shift, int(p.frame.height)>>shift, int(p.frame.linesize[i])
	return view(p.frame.data[i], C.int(stride*height)), width, height, stride
}

// Scaler turns decoded pictures of any size and format into upright pictures
// of one size.
type Scaler struct {
	context         *C.struct_SwsContext
	source          scalerSource
	rotation        int
	scaled, upright Picture
}

type scalerSource struct {
	width, height, format C.int
	fullRange             bool
}

// NewScaler returns a scaler whose pictures have the given even size after
// being turned clockwise by rotation degrees.
func NewScaler(width, height, rotation int) *Scaler {
	s := &Scaler{rotation: rotation}
	if rotation != 0 {
		s.upright = newPicture(width, height)
	}
	if rotation%180 != 0 {
		width, height = height, width
	}
	s.scaled = newPicture(width, height)
	return s
}

// Scale converts a picture. The result is valid until the next call.
func (s *Scaler) Scale(raw Raw) (Picture, error) {
	in, out := raw.frame, s.scaled.frame
	if source := (scalerSource{in.width, in.height, in.format, in.color_range == C.AVCOL_RANGE_JPEG}); source != s.source {
		if err := s.configure(source); err != nil {
			return Picture{}, err
		}
	}
	code := C.sws_scale(s.context, &in.data[0], &in.linesize[0], 0, in.height, &out.data[0], &out.linesize[0])
	if err := check("scaling", code); err != nil || s.rotation == 0 {
		return s.scaled, err
	}
	rotate(s.upright, s.scaled, s.rotation)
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

func (s *Scaler) configure(source scalerSource) error {
	C.sws_freeContext(s.context)
	out := s.scaled.frame
	s.source = source
	s.context = C.sws_getContext(source.width, source.height, int32(source.format),
		out.width, out.height, C.AV_PIX_FMT_YUV420P, C.SWS_BICUBIC, nil, nil, nil)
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

func rotate(dst, src Picture, degrees int) {
	for i := range 3 {
		to, width, height, toStride := dst.plane(i)
		from, fromWidth, fromHeight, stride := src.plane(i)
		// Where dst's top left sample is in src, and the steps along and down.
		corner, along, down := (fromHeight-1)*stride, -stride, 1
		switch degrees {
		case 180:
			corner, along, down = (fromHeight-1)*stride+fromWidth-1, -1, -stride
		case 270:
			corner, along, down = fromWidth-1, stride, -1
		}
		for y := range height {
			for x := range width {
				to[y*toStride+x] = from[corner+y*down+x*along]
			}
		}
	}
}

// Close frees the scaler.
func (s *Scaler) Close() {
	C.sws_freeContext(s.context)
	scaled, upright := s.scaled.frame, s.upright.frame
	C.av_frame_free(&scaled)
	C.av_frame_free(&upright)
}

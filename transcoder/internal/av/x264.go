package av

// #include "av.h"
import "C"

import (
	"errors"
	"fmt"
	"strings"
	"time"
	"unsafe"

	"github.com/transcache/transcache/internal/nal"
	"github.com/transcache/transcache/media"
)

// X264 encodes pictures as H.264, on the calling thread. The same options and
// calls always give the same bytes.
type X264 struct{ encoder *C.x264_t }

// NewX264 opens an encoder with a preset, and then "name=value" options as on
// x264's command line.
func NewX264(width, height int, preset string, options []string) (*X264, error) {
	var p C.x264_param_t
	if C.x264_param_default_preset(&p, cString(preset), nil) < 0 {
		return nil, fmt.Errorf("x264 has no preset %q", preset)
	}
	p.i_width, p.i_height, p.i_csp = C.int(width), C.int(height), C.X264_CSP_I420
	p.i_threads, p.i_lookahead_threads, p.i_sync_lookahead = 1, 1, 0
	p.b_annexb, p.b_repeat_headers, p.b_vfr_input = 0, 0, 0
	p.i_log_level = C.X264_LOG_NONE
	for _, option := range options {
		name, value, _ := strings.Cut(option, "=")
		if C.x264_param_parse(&p, cString(name), cString(value)) < 0 {
			return nil, fmt.Errorf("x264 rejects the option %s", option)
		}
	}
	encoder := C.tc_x264_open(&p)
	if encoder == nil {
		return nil, fmt.Errorf("x264 cannot encode %dx%d with %v", width, height, options)
	}
	return &X264{encoder}, nil
}

// ParameterSets returns the SPS and PPS, as in [media.Coding.Config].
func (x *X264) ParameterSets() []byte {
	var units *C.x264_nal_t
	var n C.int
	C.x264_encoder_headers(x.encoder, &units, &n)
	var sets []byte
	for _, u := range unsafe.Slice(units, n) {
		if u.i_type == C.NAL_SPS || u.i_type == C.NAL_PPS {
			sets = nal.Append(sets, view(u.p_payload, u.i_payload)[nal.LengthSize:])
		}
	}
	return sets
}

// SetRateFactor changes the quality of the frames that are not yet encoded.
func (x *X264) SetRateFactor(crf float64) {
	var p C.x264_param_t
	C.x264_encoder_parameters(x.encoder, &p)
	p.rc.f_rf_constant = C.float(crf)
	C.x264_encoder_reconfig(x.encoder, &p)
}

// Encode takes a picture and returns an earlier one, encoded; its Data is nil
// while the encoder is looking ahead, and valid until the next call. With key,
// the picture becomes an IDR picture.
func (x *X264) Encode(p Picture, pts time.Duration, key bool) (media.Frame, error) {
	var in C.x264_picture_t
	C.x264_picture_init(&in)
	in.i_pts, in.img.i_csp, in.img.i_plane = C.int64_t(pts), C.X264_CSP_I420, 3
	if key {
		in.i_type = C.X264_TYPE_IDR
	}
	for i := range 3 {
		in.img.plane[i], in.img.i_stride[i] = p.frame.data[i], p.frame.linesize[i]
	}
	return x.encode(&in)
}

// Drain returns the next picture that the encoder still holds; its Data is nil
// once there are none. No picture can be encoded afterwards.
func (x *X264) Drain() (media.Frame, error) {
	for C.x264_encoder_delayed_frames(x.encoder) > 0 {
		if f, err := x.encode(nil); f.Data != nil || err != nil {
			return f, err
		}
	}
	return media.Frame{}, nil
}

func (x *X264) encode(in *C.x264_picture_t) (media.Frame, error) {
	var out C.x264_picture_t
	var units *C.x264_nal_t
	var n C.int
	switch size := C.x264_encoder_encode(x.encoder, &units, &n, in, &out); {
	case size < 0:
		return media.Frame{}, errors.New("x264 failed to encode a picture")
	case size == 0:
		return media.Frame{}, nil
	default:
		return media.Frame{Key: out.b_keyframe != 0, PTS: time.Duration(out.i_pts), Data: view(units.p_payload, size)}, nil
	}
}

// Close frees the encoder.
func (x *X264) Close() { C.x264_encoder_close(x.encoder) }

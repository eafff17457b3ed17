package panorama

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"image"
	"image/jpeg"
	"iter"
	"time"

	"github.com/transcache/transcache/internal/programme/summary"
	"github.com/transcache/transcache/media"
	"github.com/transcache/transcache/transcoder"
)

// Decoder is the part of a [transcoder.Pool] that drawing a still needs.
type Decoder interface {
	Decode(ctx context.Context, d transcoder.Decoding, yield func(media.Frame) error) error
}

var errEnough = errors.New("no more pictures are needed")

// Still draws a part that is a key frame or a panorama, from pictures whose shorter
// side is at most side. The blocks are consecutive, from the part's start or before. It
// is for a viewer who is waiting, and stops as soon as it has what it needs.
func Still(ctx context.Context, pool Decoder, format *media.VideoFormat, blocks iter.Seq2[*media.Block, error], part summary.Part, side int) (*image.YCbCr, error) {
	width, height := sizeOf(format, side)
	s := New(width, height)
	add := func(f media.Frame) error {
		if f.PTS >= part.End {
			return errEnough
		} else if f.PTS < part.Start {
			return nil
		}
		if s.Add(f.Data); part.Level != summary.Panorama {
			return errEnough
		}
		return nil
	}
	for block, err := range blocks {
		if err == nil {
			err = pool.Decode(ctx, transcoder.Decoding{In: block, From: format, Width: width, Height: height, Deadline: time.Now()}, add)
		}
		if errors.Is(err, errEnough) {
			break
		} else if err != nil {
			return nil, err
		}
	}
	if still := s.Image(); still != nil {
		return still, nil
	}
	return nil, fmt.Errorf("%w: there is no picture from %v to %v", media.ErrOutOfRange, part.Start, part.End)
}

// sizeOf returns an even size of the shape in which a picture is shown.
func sizeOf(v *media.VideoFormat, side int) (width, height int) {
	w, h := float64(v.Width)*cmp.Or(v.PixelAspect, 1), float64(v.Height)
	if v.Rotation%180 != 0 {
		w, h = h, w
	}
	scale := min(1, float64(side)/min(w, h))
	return max(2, int(w*scale+0.5)&^1), max(2, int(h*scale+0.5)&^1)
}

// JPEG encodes a picture of video, whose levels it stretches in place to JPEG's.
func JPEG(p *image.YCbCr) ([]byte, error) {
	stretch := func(plane []byte, zero, span, fullZero int) {
		for i, level := range plane {
			plane[i] = byte(min(max((int(level)-zero)*255/span+fullZero, 0), 255))
		}
	}
	stretch(p.Y, 16, 219, 0)
	stretch(p.Cb, 128, 224, 128)
	stretch(p.Cr, 128, 224, 128)
	var file bytes.Buffer
	err := jpeg.Encode(&file, p, &jpeg.Options{Quality: 85})
	return file.Bytes(), err
}

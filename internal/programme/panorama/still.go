package panorama

import (
	"context"
	"errors"
	"fmt"
	"image"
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

// Still draws a part that is a key frame or a panorama, from pictures scaled to
// an even size. The blocks are consecutive, from the part's start or before. It
// is for a viewer who is waiting, and stops as soon as it has what it needs.
func Still(ctx context.Context, pool Decoder, format *media.VideoFormat, blocks iter.Seq2[*media.Block, error], part summary.Part, width, height int) (*image.YCbCr, error) {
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

package supply

import (
	"context"
	"errors"
	"image"
	"iter"
	"time"

	"github.com/transcache/transcache/media"
	"github.com/transcache/transcache/transcoder"
)

// Originals yields the blocks of the original from the one that plays at a time,
// for a caller that is no viewer. They may still be filling.
func (h *Head) Originals(ctx context.Context, from time.Duration) iter.Seq2[*media.Block, error] {
	return func(yield func(*media.Block, error) bool) {
		h.quiet, h.wanted = true, original
		var span media.Span
		var err error
		if span.End, err = h.Locate(ctx, from); err == nil {
			h.Move(original, span.End)
		}
		for err == nil && !span.Last {
			var block *media.Block
			if block, _, err = h.Block(Want{Start: span.End}); err == nil {
				if !yield(block, nil) {
					return
				}
				span, err = block.AwaitSpan(ctx)
			}
		}
		if err != nil {
			yield(nil, err)
		}
	}
}

// Picture returns the first picture from a time on, no wider than width. Unless
// it must be exact, it is the one at its block's start, which costs less.
func (h *Head) Picture(ctx context.Context, at time.Duration, exact bool, width int) (picture *image.YCbCr, err error) {
	shown := h.versions[len(h.titles[0].keys)-1].Video // upright, and of square pixels
	width = min(width, shown.Width) &^ 1
	size := image.Rect(0, 0, width, max(width*shown.Height/shown.Width&^1, 2))
	const urgency = 10 * time.Second // behind all that viewers need
	enough := errors.New("one picture is enough")
	for block, err := range h.Originals(ctx, at) {
		if err == nil {
			err = h.supply.parts.Pool.Decode(ctx, transcoder.Decoding{
				In: block, From: h.title.Video, Width: size.Dx(), Height: size.Dy(), Deadline: time.Now().Add(urgency),
			}, func(f media.Frame) error {
				picture = image.NewYCbCr(size, image.YCbCrSubsampleRatio420)
				rest := f.Data[copy(picture.Y, f.Data):]
				if copy(picture.Cr, rest[copy(picture.Cb, rest):]); exact && f.PTS < at-seekTolerance {
					return nil
				}
				return enough
			})
		}
		if errors.Is(err, enough) {
			break
		} else if err != nil {
			return nil, err
		}
	}
	if picture == nil {
		return nil, media.ErrOutOfRange
	}
	return picture, nil
}

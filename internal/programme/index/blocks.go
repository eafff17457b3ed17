package index

import (
	"cmp"
	"context"
	"errors"
	"io"
	"iter"
	"time"

	"github.com/transcache/transcache/internal/cutter"
	"github.com/transcache/transcache/internal/origin"
	"github.com/transcache/transcache/media"
)

// Blocks reads a title straight from its origin, for a caller that has no cache.
// It yields whole blocks of at most maxBytes, from the keyframe before from on.
func Blocks(ctx context.Context, o origin.Origin, t *media.Title, from time.Duration, maxBytes int64) iter.Seq2[*media.Block, error] {
	return func(yield func(*media.Block, error) bool) {
		reader, err := o.Open(ctx, t, from)
		if err != nil {
			yield(nil, err)
			return
		}
		defer reader.Close()
		var filling []*media.Block // a few: sound holds a block open only briefly
		options := cutter.Options{
			Title: t, MaxBytes: maxBytes,
			Known: func(_, _ time.Duration) []media.Boundary { return nil },
			Begin: func(start media.Boundary) *media.Block {
				filling = append(filling, media.NewBlock(start))
				return filling[len(filling)-1]
			},
		}
		if from == 0 {
			options.Start = &media.Boundary{}
		}
		c := cutter.New(options)
		for ended := false; !ended; {
			f, err := reader.Next()
			if ended = errors.Is(err, io.EOF); ended {
				err = c.Finish()
			} else if err == nil {
				err = c.Push(f)
			}
			if err = cmp.Or(context.Cause(ctx), err); err != nil {
				yield(nil, err)
				return
			}
			for ; len(filling) > 0 && filling[0].Err() == nil; filling = filling[1:] {
				if !yield(filling[0], nil) {
					return
				}
			}
		}
	}
}

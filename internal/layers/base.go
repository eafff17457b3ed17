package layers

import (
	"context"
	"fmt"
	"math"
	"time"

	"github.com/transcache/transcache/configs"
	"github.com/transcache/transcache/internal/fmp4"
	"github.com/transcache/transcache/media"
	"github.com/transcache/transcache/transcoder"
)

// gop is a stretch of a title, as raw pictures and coded sound.
type gop struct {
	number          int
	start, end      time.Duration
	pictures, sound []media.Frame
}

// rung makes one step from a title's original.
type rung struct {
	ladder  *transcoder.Ladder
	version int
}

func newRung(pool *transcoder.Pool, from media.Formats, step configs.Step) rung {
	step.Name, step.ShortSide = "base", math.MaxInt
	if from.Video != nil {
		step.MaxFPS = from.Video.FPS
	}
	ladder := pool.Ladder(&media.Title{Formats: from}, []configs.Step{step})
	return rung{ladder, media.Named(ladder.Versions(), step.Name)}
}

func (r rung) formats() media.Formats { return r.ladder.Versions()[r.version].Formats }

// make returns one track of a whole block in the step's format.
func (r rung) make(ctx context.Context, in *media.Block, t media.Track) ([]media.Frame, error) {
	span, _ := in.Span()
	out := media.NewBlock(span.Start)
	job := transcoder.Job{To: r.version, In: in, Out: out, Deadline: func() time.Time { return due(span.Start.Time) }}
	if err := r.ladder.Transcode(ctx, job); err != nil {
		return nil, err
	}
	return out.Frames(t), nil
}

// due is a deadline that puts the pool's jobs in the order of the title.
func due(start time.Duration) time.Time { return time.Time{}.Add(start) }

// blockOf returns a whole block of the frames.
func blockOf(frames []media.Frame, start, end time.Duration) *media.Block {
	return media.BlockOf(media.Span{Start: media.Boundary{Time: start}, End: media.Boundary{Time: end}, Last: true}, frames...)
}

// decodeBase returns the pictures and the sound of a chunk of the base, which
// must have the given number of pictures.
func decodeBase(ctx context.Context, pool *transcoder.Pool, f media.Formats, chunk []byte, count int, deadline time.Time) (pictures, sound []media.Frame, err error) {
	frames, err := fmp4.Parse(f, chunk)
	if err != nil {
		return nil, nil, err
	}
	var coded []media.Frame
	start, end := time.Duration(math.MaxInt64), time.Duration(math.MinInt64)
	for _, frame := range frames {
		if frame.Track == media.Audio {
			sound = append(sound, frame)
		} else {
			coded, start, end = append(coded, frame), min(start, frame.PTS), max(end, frame.PTS)
		}
	}
	miscounted := fmt.Errorf("it does not have %d pictures", count)
	if len(coded) != count {
		return nil, nil, miscounted
	}
	job := transcoder.Decoding{In: blockOf(coded, start, end), From: f.Video, Width: f.Video.Width, Height: f.Video.Height, Deadline: deadline}
	err = pool.Decode(ctx, job, func(picture media.Frame) error {
		if pictures = append(pictures, picture); len(pictures) > count {
			return miscounted
		}
		return nil
	})
	if err == nil && len(pictures) < count {
		err = miscounted
	}
	return pictures, sound, err
}

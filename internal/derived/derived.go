// Package derived has what origins share whose frames are encoded as they are
// read: programmes and layered titles.
package derived

import (
	"cmp"
	"context"
	"errors"
	"io"
	"iter"
	"sync"
	"time"

	"github.com/transcache/transcache/configs"
	"github.com/transcache/transcache/internal/origin"
	"github.com/transcache/transcache/media"
	"github.com/transcache/transcache/transcoder"
)

// Version returns what a version of a title in some formats would be if all its
// tracks had to be encoded, and the cores that this takes.
func Version(ctx context.Context, pool *transcoder.Pool, from media.Formats, steps []configs.Step, name string) (v media.Version, cores float64, err error) {
	video := *from.Video
	video.NeedsContainer, from.Video = true, &video
	if from.Audio != nil {
		audio := *from.Audio
		audio.Config, audio.Codec, from.Audio = nil, media.AAC, &audio
	}
	ladder := pool.Ladder(&media.Title{Formats: from}, steps)
	i := media.Named(ladder.Versions(), name)
	v = ladder.Versions()[i]
	v.Names = []string{name}
	v.Formats, err = ladder.Formats(ctx, i)
	return v, ladder.Cost(0, i), err
}

// Raw returns the format of pictures as [transcoder.Pool.Decode] yields them.
func Raw(width, height int, fps float64, colour media.Colour) *media.VideoFormat {
	const i420 = 'I' | '4'<<8 | '2'<<16 | '0'<<24
	return &media.VideoFormat{
		Coding: media.Coding{Codec: "rawvideo", Tag: i420}, Width: width, Height: height, FPS: fps, Pixels: "yuv420p", Colour: colour,
	}
}

// Due returns the deadline of a piece of a reading. A viewer may be waiting for
// the first, and the others are asked for well ahead.
func Due(first bool) time.Time {
	if first {
		return time.Now()
	}
	return time.Now().Add(2 * time.Second)
}

// Relay passes on the frames of a block as they are written, with the sound
// among the pictures. Only the first picture stays a keyframe, since a second
// encoding may place the others differently.
func Relay(ctx context.Context, b *media.Block, yield func(media.Frame) error) error {
	heard := 0
	for shown := 0; ; shown++ {
		picture, err := b.AwaitFrame(ctx, media.Video, shown)
		if errors.Is(err, io.EOF) {
			break
		}
		if picture.Key = shown == 0; err == nil {
			err = yield(picture)
		}
		for ; err == nil; heard++ {
			sound, absent := b.Frame(media.Audio, heard)
			if absent != nil || sound.PTS > picture.PTS {
				break
			}
			err = yield(sound)
		}
		if err != nil {
			return err
		}
	}
	for ; ; heard++ {
		sound, err := b.AwaitFrame(ctx, media.Audio, heard)
		if errors.Is(err, io.EOF) {
			return nil
		} else if err == nil {
			err = yield(sound)
		}
		if err != nil {
			return err
		}
	}
}

// Reading makes the frames of a title and yields them, until yield fails. It may
// leave work to the group.
type Reading func(ctx context.Context, work *sync.WaitGroup, yield func(media.Frame) error) error

var errClosed = errors.New("the reader was closed")

// Reader returns a reader of what a reading yields.
func Reader(ctx context.Context, read Reading) origin.Reader {
	r := &reader{err: io.EOF}
	ctx, r.cancel = context.WithCancel(ctx)
	r.next, r.stop = iter.Pull(func(yield func(media.Frame) bool) {
		r.err = cmp.Or(read(ctx, &r.work, func(f media.Frame) error {
			if !yield(f) {
				return errClosed
			}
			return nil
		}), io.EOF)
	})
	return r
}

type reader struct {
	next         func() (media.Frame, bool)
	stop, cancel func()
	work         sync.WaitGroup
	err          error
}

func (r *reader) Next() (media.Frame, error) {
	if f, ok := r.next(); ok {
		return f, nil
	}
	return media.Frame{}, r.err
}

func (r *reader) Close() {
	r.cancel()
	r.stop()
	r.work.Wait()
}

package layers

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"time"

	"github.com/transcache/transcache/internal/cutter"
	"github.com/transcache/transcache/internal/layers/manifest"
	"github.com/transcache/transcache/media"
	"github.com/transcache/transcache/transcoder"
)

// maxBlockBytes bounds the original's coded frames from one keyframe to the next.
const maxBlockBytes = 256 << 20

// original cuts a video's pictures into GOPs as they are decoded, wherever its
// own keyframes are.
type original struct {
	pool   *transcoder.Pool
	title  *media.Title
	video  *media.VideoFormat // of the pictures that it yields
	sound  rung
	length time.Duration // of a GOP
	yield  func(gop) error

	current gop           // whose sound runs on to the end of the original's block
	heard   time.Duration // PTS of the last frame of sound
}

func (o *original) read(ctx context.Context, file *io.SectionReader) error {
	demuxer, err := o.pool.Demux(file, o.title, 0)
	if err != nil {
		return err
	}
	defer demuxer.Close()
	o.heard = math.MinInt64
	var blocks []*media.Block
	c := cutter.New(cutter.Options{
		Title: o.title, Start: &media.Boundary{}, MaxBytes: maxBlockBytes,
		Begin: func(start media.Boundary) *media.Block {
			blocks = append(blocks, media.NewBlock(start))
			return blocks[len(blocks)-1]
		},
	})
	for len(blocks) > 0 {
		f, err := demuxer.Next()
		if errors.Is(err, io.EOF) {
			err = c.Finish()
		} else if err == nil {
			err = c.Push(f)
		}
		for err == nil && len(blocks) > 0 && blocks[0].Err() == nil {
			err = o.decode(ctx, blocks[0])
			blocks = slices.Delete(blocks, 0, 1)
		}
		if err != nil {
			return err
		}
	}
	if len(o.current.pictures) == 0 {
		return fmt.Errorf("%w: it has no pictures", media.ErrUnsupported)
	}
	return o.yield(o.current)
}

func (o *original) decode(ctx context.Context, b *media.Block) error {
	span, _ := b.Span()
	if o.title.Audio != nil {
		frames, err := o.sound.make(ctx, b, media.Audio)
		if err != nil {
			return err
		}
		for _, f := range frames {
			// Blocks overlap.
			if f.PTS-o.sound.formats().Audio.FrameDuration()/2 > o.heard {
				o.current.sound, o.heard = append(o.current.sound, f), f.PTS
			}
		}
	}
	job := transcoder.Decoding{In: b, From: o.title.Video, Width: o.video.Width, Height: o.video.Height, Deadline: due(span.Start.Time)}
	err := o.pool.Decode(ctx, job, o.add)
	o.current.end = max(o.current.end, span.End.Time)
	return err
}

func (o *original) add(picture media.Frame) error {
	g, half := &o.current, time.Duration(float64(time.Second)/o.video.FPS/2)
	n := len(g.pictures)
	// MP4 could not tell apart pictures that are closer than this.
	const tick = 25 * time.Microsecond
	if n > 0 && picture.PTS < g.pictures[n-1].PTS+tick {
		return nil
	}
	if n > 0 && (picture.PTS+half > g.start+o.length || n == manifest.MaxPictures(o.video)) {
		heard := 0
		for heard < len(g.sound) && g.sound[heard].PTS < picture.PTS {
			heard++
		}
		whole := gop{g.number, g.start, picture.PTS, g.pictures, g.sound[:heard:heard]}
		*g = gop{number: g.number + 1, start: picture.PTS, sound: g.sound[heard:]}
		if err := o.yield(whole); err != nil {
			return err
		}
	}
	picture.Key = true
	g.pictures, g.end = append(g.pictures, picture), picture.PTS+2*half
	return nil
}

package layers

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"math/big"
	"sync"
	"time"

	"github.com/transcache/transcache/internal/layers/bitplane"
	"github.com/transcache/transcache/internal/layers/manifest"
	"github.com/transcache/transcache/internal/layers/source"
	"github.com/transcache/transcache/media"
	"github.com/transcache/transcache/transcoder"
)

// Y4MTag ends the first line of what [Viewer.Decode] writes.
const Y4MTag = " XTRANSCACHE\n"

// Viewer decodes or plays a layered title, once.
type Viewer struct {
	Pool  *transcoder.Pool
	Title *source.Title
	// Layers is how many to use, from 1 to 9.
	Layers int
	// Warn is told of each chunk of an enhancement layer that cannot be had, and
	// once of each missing file. Its calls are not concurrent.
	Warn func(error)

	mu      sync.Mutex
	missing map[string]bool
}

// Decode writes the title's pictures as YUV4MPEG2.
func (v *Viewer) Decode(ctx context.Context, w io.Writer) error {
	video := v.Title.Video
	// Both whole rates and those of NTSC are exact in these units.
	rate := big.NewRat(int64(math.Round(video.FPS*1_001_000)), 1_001_000)
	if _, err := fmt.Fprintf(w, "YUV4MPEG2 W%d H%d F%v:%v Ip A1:1 C420mpeg2%s", video.Width, video.Height, rate.Num(), rate.Denom(), Y4MTag); err != nil {
		return err
	}
	return inOrder(ctx, cores()+1, func(ctx context.Context, start func(task[gop]) error) error {
		for i := range v.Title.GOPs {
			chunks, err := v.fetch(ctx, i)
			if err == nil {
				err = start(func(ctx context.Context) (gop, error) { return v.rebuild(ctx, i, chunks) })
			}
			if err != nil {
				return err
			}
		}
		return nil
	}, func(_ context.Context, g gop) error { return writePictures(w, g.pictures) })
}

func writePictures(w io.Writer, pictures []media.Frame) error {
	for _, picture := range pictures {
		if _, err := io.WriteString(w, "FRAME\n"); err != nil {
			return err
		}
		if _, err := w.Write(picture.Data); err != nil {
			return err
		}
	}
	return nil
}

// fetch returns a GOP's chunks, up to the first that cannot be had.
func (v *Viewer) fetch(ctx context.Context, i int) ([][]byte, error) {
	chunks, errs := make([][]byte, v.Layers), make([]error, v.Layers)
	var fetches sync.WaitGroup
	for l := range chunks {
		fetches.Go(func() { chunks[l], errs[l] = v.Title.Chunk(ctx, l, i) })
	}
	fetches.Wait()
	for l, err := range errs {
		if err != nil && (l == 0 || ctx.Err() != nil) {
			return nil, err
		} else if err != nil {
			v.warn(err)
			return chunks[:l], nil
		}
	}
	return chunks, nil
}

func (v *Viewer) warn(err error) {
	v.mu.Lock()
	defer v.mu.Unlock()
	if errors.Is(err, fs.ErrNotExist) {
		if v.missing[err.Error()] {
			return
		} else if v.missing == nil {
			v.missing = map[string]bool{}
		}
		v.missing[err.Error()] = true
	}
	v.Warn(err)
}

func (v *Viewer) rebuild(ctx context.Context, i int, chunks [][]byte) (g gop, err error) {
	err = Rebuild(ctx, v.Pool, v.Title.Manifest, i, chunks, due(v.Title.GOPs[i].Start), func(f media.Frame) {
		if f.Track == media.Video {
			g.pictures = append(g.pictures, f)
		}
	})
	return g, err
}

// Rebuild yields a GOP's sound, and then its raw pictures one by one, from the
// chunks of its first layers.
func Rebuild(ctx context.Context, pool *transcoder.Pool, m *manifest.Manifest, i int, chunks [][]byte, deadline time.Time, yield func(media.Frame)) error {
	g, err := baseOf(ctx, pool, m, i, chunks[0], deadline)
	if err != nil {
		return err
	}
	for _, f := range g.sound {
		yield(f)
	}
	planes := bitplane.NewDecoder(m.Video.Width, m.Video.Height, chunks[1:])
	for n := 0; n < len(g.pictures) && ctx.Err() == nil; n++ {
		planes.Enhance(g.pictures[n].Data)
		yield(g.pictures[n])
	}
	return context.Cause(ctx)
}

func baseOf(ctx context.Context, pool *transcoder.Pool, m *manifest.Manifest, i int, chunk []byte, deadline time.Time) (g gop, err error) {
	g = gop{number: i, start: m.GOPs[i].Start}
	if g.pictures, g.sound, err = decodeBase(ctx, pool, m.Formats, chunk, m.GOPs[i].Pictures, deadline); err != nil {
		err = fmt.Errorf("%s, GOP %d: %w", manifest.FileName(0), i, err)
	}
	return g, err
}

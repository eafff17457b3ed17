package layers

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"time"

	"github.com/transcache/transcache/configs"
	"github.com/transcache/transcache/internal/derived"
	"github.com/transcache/transcache/internal/fmp4"
	"github.com/transcache/transcache/internal/layers/bitplane"
	"github.com/transcache/transcache/internal/layers/manifest"
	"github.com/transcache/transcache/media"
	"github.com/transcache/transcache/transcoder"
)

const soundBitrate = 64_000

// Encoding says how to encode a video.
type Encoding struct {
	// BaseBitrate is that of the base's pictures. Zero chooses it by their size.
	BaseBitrate configs.Bitrate
	// GOP is the playing time of a GOP.
	GOP time.Duration
	// Progress is told how much of the video is done.
	Progress func(done, total time.Duration)
}

// Encode writes a video as a layered title in dir, which must be empty or not
// exist. If it fails, it removes what it wrote.
func Encode(ctx context.Context, pool *transcoder.Pool, video *io.SectionReader, dir string, e Encoding) (*manifest.Manifest, error) {
	title, err := pool.Probe(ctx, video)
	switch {
	case err != nil:
		return nil, err
	case title.Video == nil:
		return nil, fmt.Errorf("%w: it has no pictures", media.ErrUnsupported)
	case title.Duration > manifest.MaxDuration:
		return nil, fmt.Errorf("it is longer than %v", manifest.MaxDuration)
	}
	enc := encoder{pool: pool}
	sound := newRung(pool, media.Formats{Audio: title.Audio}, configs.Step{AudioBitrate: soundBitrate})
	if err := enc.plan(ctx, title.Video, sound.formats().Audio, e.BaseBitrate); err != nil {
		return nil, err
	}
	out, err := createFolder(dir, enc.formats)
	if err != nil {
		return nil, err
	}
	err = inOrder(ctx, cores()+1, func(ctx context.Context, start func(task[codedGOP]) error) error {
		o := original{pool: pool, title: title, video: enc.formats.Video, sound: sound, length: e.GOP, yield: func(g gop) error {
			return start(func(ctx context.Context) (codedGOP, error) { return enc.encode(ctx, g) })
		}}
		return o.read(ctx, video)
	}, func(_ context.Context, g codedGOP) error {
		e.Progress(min(g.end, title.Duration), title.Duration)
		return out.append(g)
	})
	if err == nil {
		err = out.finish()
	}
	if err != nil {
		return nil, errors.Join(err, out.remove())
	}
	return &out.manifest, nil
}

// encoder encodes GOPs, any number at once.
type encoder struct {
	pool    *transcoder.Pool
	base    rung
	formats media.Formats
}

// codedGOP is a GOP in all layers.
type codedGOP struct {
	start, end    time.Duration
	pictures      int
	chunks        [manifest.Layers][]byte
	squaredErrors [manifest.Layers]int64
}

// plan has the base made from raw pictures, so that its GOPs need not be the
// original's.
func (e *encoder) plan(ctx context.Context, from *media.VideoFormat, sound *media.AudioFormat, bitrate configs.Bitrate) error {
	// No original fits this rate, so the step has the size at which it is shown.
	shown := newRung(e.pool, media.Formats{Video: from}, configs.Step{VideoBitrate: -1}).formats().Video
	if err := manifest.CheckVideo(shown); err != nil {
		return err
	}
	raw := derived.Raw(shown.Width, shown.Height, shown.FPS, shown.Colour)
	e.base = newRung(e.pool, media.Formats{Video: raw}, configs.Step{VideoBitrate: cmp.Or(bitrate, usualBitrate(raw))})
	formats, err := e.base.ladder.Formats(ctx, e.base.version)
	e.formats = media.Formats{Video: formats.Video, Audio: sound}
	return err
}

// usualBitrate is 300 kb/s for 480p25. Larger pictures need fewer bits a pixel.
func usualBitrate(v *media.VideoFormat) configs.Bitrate {
	size := float64(v.Width*v.Height) * v.FPS / (854 * 480 * 25)
	return 1000 * configs.Bitrate(max(20, math.Round(300*math.Pow(size, 0.75))))
}

func (e *encoder) encode(ctx context.Context, g gop) (codedGOP, error) {
	coded := codedGOP{start: g.start, end: g.end, pictures: len(g.pictures)}
	frames, err := e.base.make(ctx, blockOf(g.pictures, g.start, g.end), media.Video)
	if err != nil {
		return coded, err
	}
	if coded.chunks[0], err = fmp4.Fragment(e.formats, uint32(g.number+1), append(frames, g.sound...), g.end); err != nil {
		return coded, err
	}
	// The residue is taken from the very bytes that a viewer will decode.
	base, _, err := decodeBase(ctx, e.pool, e.formats, coded.chunks[0], len(g.pictures), due(g.start))
	if err != nil {
		return coded, fmt.Errorf("decoding the base at %v: %w", g.start, err)
	}
	planes := bitplane.NewEncoder(e.formats.Video.Width, e.formats.Video.Height)
	for i := 0; i < len(base) && ctx.Err() == nil; i++ {
		planes.Add(g.pictures[i].Data, base[i].Data)
		g.pictures[i].Data, base[i].Data = nil, nil
	}
	chunks, squaredErrors := planes.Finish()
	copy(coded.chunks[1:], chunks[:])
	coded.squaredErrors = squaredErrors
	return coded, context.Cause(ctx)
}

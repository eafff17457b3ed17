package transcoder

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/transcache/transcache/media"
	"github.com/transcache/transcache/transcoder/internal/wire"
)

// Job asks for one block to be made from the same block of a better version.
type Job struct {
	// From and To number versions of the ladder.
	From, To int
	// In may still be filling. Out is filled frame by frame. If Out starts later
	// than In, it gets the pictures from there on, which may be of In's own version.
	In, Out *media.Block
	// Also holds the block in further versions, to be made from the same decoding.
	Also map[int]*media.Block
	// Deadline says when the block's first frame is needed. It is called often
	// and from any goroutine, and its answer may change.
	Deadline func() time.Time
	// Waiting says that a viewer has nothing to show until the first frame.
	Waiting bool
}

// Transcode runs a job to its end. If the worker is lost, another makes the
// block once more, and readers of Out notice nothing. On an error the caller
// must fail Out, and those of Also.
func (l *Ladder) Transcode(ctx context.Context, job Job) error {
	in := awaitSpan(ctx, job)
	out, _ := job.Out.Span()
	whole := out.Start == in.Start
	versions, blocks := []int{job.To}, []*media.Block{job.Out}
	for v, b := range job.Also {
		versions, blocks = append(versions, v), append(blocks, b)
	}
	spec := &wire.Transcode{From: l.versions[job.From].Formats, Start: out.Start.Time, SoundStart: in.Start.Time, Waiting: job.Waiting && whole}
	for _, v := range versions {
		spec.Outputs = append(spec.Outputs, l.output(job.From, v, whole))
	}
	outcome, err := l.pool.run(ctx, &work{
		input: input{kind: 't', title: l.title, version: job.From, start: in.Start.Time},
		spec:  spec, in: job.In, outs: blocks, deadline: job.Deadline,
		deliver: func(output int, f media.Frame) error { return blocks[output].Append(f) },
	})
	if err != nil {
		return fmt.Errorf("making %s at %v: %w", l.versions[job.To].Names[0], spec.Start, err)
	}
	out, _ = job.Out.Span()
	for i, v := range versions {
		l.pool.metrics.TranscodedSeconds.WithLabelValues(l.versions[v].Names[0]).Add(max(out.Duration().Seconds(), 0))
		if whole {
			l.learn(edge{job.From, v}, out, outcome.Outputs[i])
		}
	}
	for _, b := range blocks {
		b.EndTrack(media.Video)
		b.EndTrack(media.Audio)
	}
	return nil
}

// output says how to make one version from another. Part of a block needs a
// keyframe of its own, so its pictures are encoded in any case.
func (l *Ladder) output(from, to int, whole bool) wire.Output {
	v := l.versions[to]
	o := wire.Output{Formats: v.Formats, Encoded: v.Encoded, RateFactor: l.rateFactor(to), Smoothing: v.Smoothing}
	o.Encoded[media.Audio] = o.Encoded[media.Audio] && from != to
	if l.versions[from].Smoothing == v.Smoothing {
		o.Smoothing = ""
	}
	if !whole && v.Video != nil && !v.Encoded[media.Video] {
		o.Video, o.Encoded[media.Video] = fullSizeVideo(v.Video), true
		if v.Video.Bitrate > 0 {
			o.Video.Bitrate = v.Video.Bitrate
		}
	}
	return o
}

// awaitSpan waits for the end of the input to be known, which helps to meet the
// rate, for as long as the deadline is comfortably far.
func awaitSpan(ctx context.Context, job Job) media.Span {
	const comfort, patience = 2 * time.Second, 50 * time.Millisecond
	timer := time.NewTimer(patience)
	defer timer.Stop()
	for {
		changed := job.In.Changed()
		span, err := job.In.Span()
		if !errors.Is(err, media.ErrPending) || job.Waiting || ctx.Err() != nil || time.Until(job.Deadline()) < comfort {
			return span
		}
		select {
		case <-changed:
		case <-ctx.Done():
		case <-timer.C:
			timer.Reset(patience)
		}
	}
}

package transcoder

import (
	"context"
	"errors"
	"io"
	"sync/atomic"
	"time"

	"github.com/transcache/transcache/media"
	"github.com/transcache/transcache/transcoder/internal/wire"
)

const (
	// A step is the work between two chances for a more urgent job to take the
	// core. Single frames would spend a fifth of the CPU on waking processes.
	stepPictures, stepFrames = 3, 24
	// courtesy puts a new viewer behind those who are about to run dry, though
	// still ahead of all reading ahead: it can wait for its start, and they cannot.
	courtesy = time.Second
)

// attempt is one try at a job, in one worker.
type attempt struct {
	ladder *Ladder
	job    Job
	spec   *wire.Transcode
	length func() float64
	turn   *turn
	worker *process
	call   *call
	read   [media.Tracks]int
	took   time.Duration // in the worker, by the wall clock
	// slack is added to the job's deadline. It grows as the block is
	// made, so that a long block does not hold up urgent ones.
	slack atomic.Int64
}

func (a *attempt) deadline() time.Time { return a.job.Deadline().Add(time.Duration(a.slack.Load())) }

func (a *attempt) run(ctx context.Context) error {
	if a.job.Waiting && a.job.Out.Bytes() == 0 {
		a.slack.Store(int64(courtesy))
	}
	for {
		changed := a.job.In.Changed()
		span, spanErr := a.job.In.Span()
		if spanErr == nil {
			a.job.Out.SetEnd(span.End, span.Last)
		}
		frames, err := a.gather()
		if errors.Is(err, io.EOF) && len(frames) == 0 {
			if err = spanErr; err == nil {
				return a.finish(ctx, span)
			}
		}
		switch {
		case len(frames) > 0:
			err = a.encode(ctx, frames)
		case errors.Is(err, media.ErrPending):
			a.turn.release()
			select {
			case <-changed:
				err = nil
			case <-ctx.Done():
				err = context.Cause(ctx)
			}
		}
		if err != nil {
			return err
		}
	}
}

// gather returns the frames for a step, and why there are no more. It copies
// those of a track that is not encoded. The first picture is a step by itself.
func (a *attempt) gather() (frames []media.Frame, err error) {
	for pictures := 0; pictures < stepPictures && len(frames) < stepFrames; {
		f, err := a.next()
		switch {
		case err != nil:
			return frames, err
		case !a.spec.To.Encoded[f.Track]:
			if err := a.job.Out.Append(f); err != nil {
				return nil, err
			}
		case f.Track == media.Audio:
			frames = append(frames, f)
		case a.read[media.Video] == 1:
			return append(frames, f), nil
		default:
			frames, pictures = append(frames, f), pictures+1
		}
	}
	return frames, nil
}

// next returns the input frame that is due first among those at hand. Pictures
// go ahead of sound, as they spend longer in their encoder.
func (a *attempt) next() (media.Frame, error) {
	const pictureLead = 400 * time.Millisecond
	video, videoErr := a.job.In.Frame(media.Video, a.read[media.Video])
	audio, audioErr := a.job.In.Frame(media.Audio, a.read[media.Audio])
	switch {
	case videoErr == nil && (audioErr != nil || video.PTS-pictureLead <= audio.PTS):
		a.read[media.Video]++
		return video, nil
	case audioErr == nil:
		a.read[media.Audio]++
		return audio, nil
	case errors.Is(videoErr, io.EOF):
		return media.Frame{}, audioErr
	default:
		return media.Frame{}, videoErr
	}
}

func (a *attempt) encode(ctx context.Context, frames []media.Frame) error {
	return a.step(ctx, func(c *wire.Conn) error {
		// After the first picture, even a block that a viewer waits for has
		// usually been read, and the encoder has not yet given anything.
		var length float64
		if a.read[media.Video] > 1 {
			length = a.length()
		}
		for _, f := range frames {
			if err := c.SendFrame(f); err != nil {
				return err
			}
		}
		return c.SendJSON(wire.KindStep, length)
	})
}

// step waits for its turn, sends and takes in the answers.
func (a *attempt) step(ctx context.Context, send func(*wire.Conn) error) error {
	if err := a.prepare(ctx); err != nil {
		return err
	}
	defer func(began time.Time) { a.took += time.Since(began) }(time.Now())
	if err := a.call.check(send(a.call.conn)); err != nil {
		return err
	}
	for {
		kind, f, err := a.call.receive()
		if err != nil || kind != wire.KindFrame {
			return err
		}
		if err := a.job.Out.Append(f); err != nil {
			return err
		}
		if f.Track == media.Video || !a.spec.To.Encoded[media.Video] {
			a.slack.Store(int64((f.PTS - a.spec.Start).Truncate(time.Second / 2)))
		}
	}
}

// prepare takes the job's turn, and on its first one a worker.
func (a *attempt) prepare(ctx context.Context) (err error) {
	if err = a.turn.take(ctx); err != nil || a.call != nil {
		return err
	}
	pool := a.ladder.pool
	if a.worker, err = pool.lease(ctx, a.turn); err != nil {
		return err
	}
	if a.call, err = pool.call(a.worker, wire.Job{Transcode: a.spec}, nil); err != nil {
		return err
	}
	return a.turn.take(ctx)
}

func (a *attempt) finish(ctx context.Context, span media.Span) error {
	err := a.step(ctx, func(c *wire.Conn) error { return c.SendJSON(wire.KindFlush, span) })
	if err != nil {
		return err
	}
	a.ladder.learn(edge{a.job.From, a.job.To}, span, a.call.outcome)
	a.ladder.pool.share.observe(a.call.outcome.CPU, a.took, time.Now())
	for t := range media.Tracks {
		a.job.Out.EndTrack(t)
	}
	return nil
}

func (a *attempt) close() {
	if a.call != nil {
		a.call.close()
	}
	if a.worker != nil {
		a.ladder.pool.giveBack(a.worker)
	}
	a.turn.release()
}

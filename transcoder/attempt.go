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
	// progress is the whole seconds of the block that were made. They move its
	// deadline, so that a long block does not hold up more urgent short ones.
	progress atomic.Int64
}

func (a *attempt) deadline() time.Time {
	return a.job.Deadline().Add(time.Duration(a.progress.Load()))
}

func (a *attempt) run(ctx context.Context) error {
	for {
		changed := a.job.In.Changed()
		span, spanErr := a.job.In.Span()
		if spanErr == nil {
			a.job.Out.SetEnd(span.End, span.Last)
		}
		f, err := a.next()
		if errors.Is(err, io.EOF) {
			if err = spanErr; err == nil {
				return a.finish(ctx, span)
			}
		}
		switch {
		case errors.Is(err, media.ErrPending):
			a.turn.release()
			select {
			case <-changed:
				err = nil
			case <-ctx.Done():
				err = context.Cause(ctx)
			}
		case err != nil:
		case a.spec.To.Encoded[f.Track]:
			err = a.encode(ctx, f)
		default:
			err = a.job.Out.Append(f)
		}
		if err != nil {
			return err
		}
	}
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

func (a *attempt) encode(ctx context.Context, f media.Frame) error {
	err := a.step(ctx, func(c *wire.Conn) error { return c.SendFrame(f) })
	if err != nil || f.Track != media.Video || a.read[media.Video] > 1 {
		return err
	}
	// By now even a block that a viewer waits for has usually been read.
	return a.step(ctx, func(c *wire.Conn) error { return c.SendJSON(wire.KindLength, a.length()) })
}

// step waits for its turn, sends one message and takes in the answers.
func (a *attempt) step(ctx context.Context, send func(*wire.Conn) error) error {
	if err := a.prepare(ctx); err != nil {
		return err
	}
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
		if made := (f.PTS - a.spec.Start).Truncate(time.Second); int64(made) > a.progress.Load() {
			a.progress.Store(int64(made))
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

package origin

import (
	"context"
	"errors"
	"time"

	"github.com/transcache/transcache/media"
)

// Follow reads a live title until ctx ends or the title changes. When the
// connection fails it tells lost, and makes another after a pause. The frames
// begin with a keyframe at time zero, and their times skip each outage.
func Follow(ctx context.Context, o Origin, t *media.Title, lost func(error)) (Reader, error) {
	r, err := o.Open(ctx, t, 0)
	if err != nil {
		return nil, err
	}
	return &follower{ctx: ctx, origin: o, title: t, lost: lost, reader: r}, nil
}

type follower struct {
	ctx     context.Context
	origin  Origin
	title   *media.Title
	lost    func(error)
	reader  Reader // nil during an outage
	backoff Backoff

	keyed   bool          // this connection has given a keyframe
	shift   time.Duration // from its times to ours
	start   time.Duration // of that keyframe
	latest  time.Duration // the greatest PTS given
	arrived time.Time     // when the last frame did; zero before the first
}

func (r *follower) Next() (media.Frame, error) {
	for {
		f, err := r.read()
		switch {
		case r.ctx.Err() != nil:
			return f, context.Cause(r.ctx)
		case errors.Is(err, media.ErrChanged), errors.Is(err, media.ErrUnsupported):
			return f, err
		case err != nil:
			r.Close()
			r.lost(err)
			r.backoff.Wait(r.ctx, err)
		case r.restamp(&f):
			return f, nil
		}
	}
}

func (r *follower) read() (f media.Frame, err error) {
	if r.reader == nil {
		if r.reader, err = r.origin.Open(r.ctx, r.title, 0); err != nil {
			return f, err
		}
	}
	return r.reader.Next()
}

// restamp moves a frame onto the one timeline, unless it comes before its
// connection's first keyframe.
func (r *follower) restamp(f *media.Frame) bool {
	// steady is how long a connection must last for the next outage to count as new.
	const steady, leastGap = 10 * time.Second, 100 * time.Millisecond
	if !r.keyed && f.Key {
		if !r.arrived.IsZero() {
			r.start = r.latest + max(time.Since(r.arrived), leastGap)
		}
		r.keyed, r.shift = true, r.start-f.PTS
	}
	if f.PTS += r.shift; !r.keyed || f.PTS < r.start {
		return false
	}
	if r.latest, r.arrived = max(r.latest, f.PTS), time.Now(); r.latest > r.start+steady {
		r.backoff = Backoff{}
	}
	return true
}

func (r *follower) Close() {
	if r.reader != nil {
		r.reader.Close()
	}
	r.reader, r.keyed = nil, false
}

package soak

import (
	"context"
	"errors"
	"math/rand/v2"
	"time"

	"github.com/transcache/transcache/internal/soak/client"
	"github.com/transcache/transcache/internal/soak/player"
)

// errOver says that a viewer has seen the title, or the run, to its end.
var errOver = errors.New("nothing is left to watch")

// viewer is one person, who watches one title.
type viewer struct {
	*crowd
	class  Class
	random *rand.Rand

	conn     *client.Conn
	player   *player.Player
	duration time.Duration // of the title; 0 if it is live
	paused   bool

	nextChores, nextReport time.Time
}

// watch returns nil if the viewer left of its own accord.
func (v *viewer) watch(ctx context.Context, title client.Target) (err error) {
	began := time.Now()
	v.tally.arrived()
	if v.conn, err = v.dialer.Dial(ctx, title, v.class.UserAgent, v.class.Bandwidth); err != nil {
		return err
	}
	defer v.conn.Close()
	description, err := v.conn.Describe(ctx)
	if err != nil {
		return err
	}
	v.duration = description.Duration
	v.player = player.New(v.class.Device, description, v.UDP, fork(v.random))
	defer func() {
		// Nothing is read after the end of the run, so nothing is missed there either.
		v.player.Stop(earlier(time.Now(), v.end))
		v.tally.add(v.player.Counts())
	}()
	if err := v.conn.Setup(ctx, v.player); err != nil {
		return err
	}
	if err := v.play(ctx, KindStart, v.firstPosition(), began); err != nil {
		return err
	}
	v.tally.watching(+1)
	defer v.tally.watching(-1)
	for err == nil {
		err = v.act(ctx)
	}
	if errors.Is(err, errOver) {
		return nil
	}
	return err
}

// firstPosition leaves a steady viewer enough of the title for the rest of the
// run, if it is that long.
func (v *viewer) firstPosition() time.Duration {
	if !v.Steady {
		return 0
	}
	if spare := v.duration - time.Until(v.end); spare > 0 {
		return time.Duration(v.random.Float64() * float64(min(spare, v.duration/10*9)))
	}
	return v.anywhere()
}

// anywhere avoids the very end, where there may be no keyframe left.
func (v *viewer) anywhere() time.Duration {
	return time.Duration(0.9 * v.random.Float64() * float64(v.duration))
}

// act watches for a while, and then seeks, pauses or leaves.
func (v *viewer) act(ctx context.Context) error {
	const leaves, pauses = 0.25, 0.25
	if v.Steady {
		return v.stay(ctx, v.Duration)
	}
	if err := v.stay(ctx, exponential(v.random, v.ThinkTime)); err != nil {
		return err
	}
	switch choice := v.random.Float64(); {
	case choice < leaves:
		return errOver
	case v.duration == 0:
		return nil
	case choice < leaves+pauses:
		return v.pause(ctx, exponential(v.random, v.ThinkTime/4))
	default:
		return v.seek(ctx, v.anywhere())
	}
}

func (v *viewer) seek(ctx context.Context, to time.Duration) error {
	began := time.Now()
	v.player.Stop(began)
	if err := v.conn.Pause(ctx); err != nil {
		return err
	}
	v.player.Flush()
	return v.play(ctx, KindSeek, to, began)
}

func (v *viewer) pause(ctx context.Context, length time.Duration) error {
	// With nothing left to send, servers differ on what resuming means.
	if v.player.Status(time.Now()).AtEnd {
		return nil
	}
	v.player.Pause(time.Now())
	v.paused = true
	v.tally.paused()
	if err := v.conn.Pause(ctx); err != nil {
		return err
	}
	if err := v.stay(ctx, length); err != nil {
		return err
	}
	v.player.Resume(time.Now())
	v.paused = false
	_, err := v.conn.Play(ctx, client.Resume)
	return err
}

// play asks for a position and waits for its keyframe, even beyond the end of
// the run: leaving the slowest waits out would flatter the server.
func (v *viewer) play(ctx context.Context, kind string, from time.Duration, began time.Time) error {
	cue, err := v.conn.Play(ctx, from)
	if err != nil {
		return err
	}
	now := time.Now()
	v.player.Cue(cue, now)
	v.nextReport = now.Add(time.Second)
	status, err := v.awaitKeyframe(ctx, now.Add(v.Timeout))
	if err == nil {
		v.tally.waited(group{kind, v.class.Name, cue.Cache}, status.First.Sub(began), status.Keyframe.Sub(began))
	}
	return err
}

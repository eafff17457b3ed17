package soak

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/transcache/transcache/internal/soak/player"
)

const (
	// tick is the longest that a viewer goes without looking about.
	tick = 400 * time.Millisecond
	// minNap is the shortest rest from reading that is worth a timer.
	minNap         = 20 * time.Millisecond
	reportInterval = 5 * time.Second
)

var errCut = errors.New("the server ended the stream early")

func (v *viewer) awaitKeyframe(ctx context.Context, deadline time.Time) (player.Status, error) {
	for {
		now := time.Now()
		switch status := v.player.Status(now); {
		case !status.Keyframe.IsZero():
			return status, nil
		case status.Cut:
			return status, errCut
		case now.After(deadline) && status.First.IsZero():
			return status, fmt.Errorf("no media within %v", v.Timeout)
		case now.After(deadline):
			return status, fmt.Errorf("no whole keyframe within %v", v.Timeout)
		}
		if _, err := v.receive(ctx, now, deadline); err != nil {
			return player.Status{}, err
		}
	}
}

// stay watches, or sits out a pause, for the given time.
func (v *viewer) stay(ctx context.Context, length time.Duration) (err error) {
	until := earlier(time.Now().Add(length), v.end)
	for drained := false; err == nil; {
		now := time.Now()
		status := v.player.Status(now)
		switch {
		case status.Over, !now.Before(v.end):
			return errOver
		case !now.Before(until):
			return nil
		case status.Cut:
			return errCut
		case !v.paused && !status.AtEnd && now.Sub(status.Heard) > v.Timeout:
			return fmt.Errorf("the media stopped for %v", v.Timeout)
		}
		// Not reading is how a slow link holds a TCP sender back.
		nap := status.Backlog
		if drained {
			nap = max(nap, status.Slack)
		}
		if nap = min(nap, tick, until.Sub(now)); nap >= minNap && !v.UDP {
			v.conn.Nap(nap)
			now = time.Now()
			if status.Backlog > tick {
				err = v.chores(ctx, now)
				continue
			}
		}
		drained, err = v.receive(ctx, now, until)
	}
	return err
}

func (v *viewer) receive(ctx context.Context, now, until time.Time) (drained bool, err error) {
	if err := v.chores(ctx, now); err != nil {
		return false, err
	}
	return v.conn.Receive(earlier(until, v.nextChores))
}

// chores does, once a tick, what is due besides reading.
func (v *viewer) chores(ctx context.Context, now time.Time) error {
	if v.nextChores.Sub(now) > minNap {
		return nil
	}
	v.nextChores = now.Add(tick)
	v.tally.add(v.player.Counts())
	// Some servers hang up on a report during a pause.
	if now.After(v.nextReport) && !v.paused {
		v.nextReport = now.Add(reportInterval)
		reports, err := v.player.Reports()
		if err == nil {
			err = v.conn.Report(reports)
		}
		if err != nil {
			return err
		}
	}
	if err := v.conn.KeepAlive(now); err != nil {
		return err
	}
	return ctx.Err()
}

func earlier(a, b time.Time) time.Time {
	if a.Before(b) {
		return a
	}
	return b
}

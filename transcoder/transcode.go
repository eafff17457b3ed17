package transcoder

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/transcache/transcache/media"
	"github.com/transcache/transcache/transcoder/internal/wire"
)

// Job asks for one block to be made from the same block of a better version.
type Job struct {
	// From and To number versions of the ladder.
	From, To int
	// In may still be filling. Out is filled frame by frame.
	In, Out *media.Block
	// Deadline says when the block's first frame is needed. It is called often
	// and from any goroutine, and its answer may change.
	Deadline func() time.Time
	// Waiting says that a viewer has nothing to show until the first frame.
	Waiting bool
}

// Transcode runs a job to its end. If the worker is lost, another makes the
// block once more, and readers of Out notice nothing. On an error the caller
// must fail Out.
func (l *Ladder) Transcode(ctx context.Context, job Job) error {
	span := awaitSpan(ctx, job)
	spec := &wire.Transcode{
		From: l.versions[job.From].Formats, To: l.versions[job.To],
		Start: span.Start.Time, RateFactor: l.rateFactor(job.To), Waiting: job.Waiting,
	}
	// Asked once, so that a second attempt is told what the first one was.
	length := sync.OnceValue(func() float64 {
		if span, err := job.In.Span(); err == nil {
			return span.Duration().Seconds()
		}
		return 0
	})
	err := retryOnce(ctx, func() error {
		job.Out.Rewind()
		a := &attempt{ladder: l, job: job, spec: spec, length: length}
		a.turn = l.pool.turns.newTurn(a.deadline)
		defer a.close()
		return a.run(ctx)
	})
	if err != nil {
		return fmt.Errorf("making %s at %v: %w", spec.To.Names[0], spec.Start, err)
	}
	return nil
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
		if !errors.Is(err, media.ErrPending) || job.Waiting || ctx.Err() != nil {
			return span
		}
		select {
		case <-changed:
		case <-ctx.Done():
		case <-timer.C:
			if time.Until(job.Deadline()) < comfort {
				return span
			}
			timer.Reset(patience)
		}
	}
}

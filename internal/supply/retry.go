package supply

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"go.uber.org/zap"

	"github.com/transcache/transcache/internal/cutter"
	"github.com/transcache/transcache/internal/origin"
	"github.com/transcache/transcache/media"
)

// While no viewer is playing, so that one may be waiting for an answer, a block
// gets this many attempts, with pauses of at most this length.
const quickAttempts, quickPause = 3, time.Second

// setback is a run of readings that finished no block.
type setback struct {
	first    *fill
	began    time.Time
	attempts int
	backoff  origin.Backoff
	earlier  time.Duration // how long before the block to begin reading
}

// run reads until nothing more is needed. After a fault it reads again from
// the first block that is not whole, unnoticed by that block's readers.
func (r *fetcher) run() {
	defer r.cancel()
	for b := (setback{}); ; {
		err := r.read(r.rewind(), b.earlier)
		if first := r.rewind(); first != b.first || b.attempts == 0 {
			b = setback{first: first, began: time.Now()}
		}
		if b.attempts++; errors.Is(err, cutter.ErrLate) {
			b.earlier = max(5*b.earlier, 2*time.Second)
			err = fmt.Errorf("%w: %w", media.ErrOrigin, err)
		}
		patience := r.patience(b, err)
		if patience <= 0 {
			r.stop(err)
			return
		}
		r.supply.parts.Log.Info("fetch failed, trying again", zap.String("title", r.title.path()), zap.Error(err))
		ctx, cancel := context.WithTimeout(r.ctx, patience)
		b.backoff.Wait(ctx, err)
		cancel()
	}
}

// patience returns how long the next attempt may be put off, or zero if there
// is to be none.
func (r *fetcher) patience(b setback, err error) time.Duration {
	final := []error{errUnneeded, media.ErrChanged, media.ErrNotFound, media.ErrUnsupported, media.ErrOutOfRange}
	if err == nil || r.ctx.Err() != nil || slices.ContainsFunc(final, func(e error) bool { return errors.Is(err, e) }) {
		return 0
	}
	r.supply.mu.Lock()
	defer r.supply.mu.Unlock()
	left := r.supply.settings().OriginRetry - time.Since(b.began)
	switch {
	case !r.hasNeed():
		return 0
	case left > 0 && r.hasViewer():
		return left
	case b.attempts < quickAttempts && !errors.Is(err, media.ErrOriginTimeout):
		return quickPause
	default:
		return 0
	}
}

// rewind returns the first unfinished fill, if any, and readies all to be
// written again.
func (r *fetcher) rewind() (first *fill) {
	r.supply.mu.Lock()
	defer r.supply.mu.Unlock()
	for _, f := range r.fills {
		f.block.Rewind()
		first = cmp.Or(first, f)
	}
	return first
}

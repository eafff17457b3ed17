package transcoder

import (
	"context"
	"errors"
	"fmt"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/transcache/transcache/media"
	"github.com/transcache/transcache/transcoder/internal/wire"
)

const (
	// quarantinePeriod is how long an input is remembered for a lost worker.
	quarantinePeriod = 10 * time.Minute
	// fatalLosses is how many workers it takes for that to be the input's fault.
	fatalLosses = 2
)

var errQuarantined = fmt.Errorf("%w: it is quarantined for %v, as it kills or hangs each worker that takes it", media.ErrUnsupported, quarantinePeriod)

// input names what a job is given: a file to probe, a file from some time on,
// or a block.
type input struct {
	kind    byte
	title   uint64
	version int
	start   time.Duration
}

// quarantine counts the workers that each input has lately cost.
type quarantine struct{ records *lru.Cache[input, record] }

type record struct {
	losses int
	last   time.Time
}

func newQuarantine() quarantine {
	const remembered = 4096
	records, _ := lru.New[input, record](remembered) // fails only for no room
	return quarantine{records}
}

func (q quarantine) losses(in input) int {
	if r, _ := q.records.Get(in); time.Since(r.last) < quarantinePeriod {
		return r.losses
	}
	return 0
}

// blame counts a failure against an input if it lost a worker that was working on it.
func (q quarantine) blame(in input, err error) {
	if errors.Is(err, wire.ErrBroken) && !errors.Is(err, errIdle) {
		q.records.Add(in, record{q.losses(in) + 1, time.Now()})
	}
}

// retry makes attempts at a job while it loses workers, until that is the
// input's fault. It tells an attempt whether the input is under suspicion.
// Workers that were dead already do not count, as several may be killed at once.
func (q quarantine) retry(ctx context.Context, in input, attempt func(suspect bool) error) (err error) {
	const maxAttempts = 16
	for range maxAttempts {
		losses := q.losses(in)
		if losses >= fatalLosses {
			return errQuarantined
		}
		if err = attempt(losses > 0); err == nil {
			q.records.Remove(in)
		}
		if q.blame(in, err); !errors.Is(err, wire.ErrBroken) || ctx.Err() != nil {
			break
		}
	}
	return err
}

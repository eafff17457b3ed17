package transcoder

import (
	"errors"
	"io"
	"testing"
	"testing/synctest"
	"time"

	"github.com/transcache/transcache/transcoder/internal/wire"
)

func TestAJobIsTriedOnceMore(t *testing.T) {
	crash, dead := wire.ErrBroken, errors.Join(wire.ErrBroken, errIdle)
	for name, outcomes := range map[string][]error{
		"a crash":                {crash, nil},
		"workers that were dead": {crash, dead, dead, nil},
		"another failure":        {io.ErrUnexpectedEOF},
	} {
		tries := 0
		err := newQuarantine().retry(t.Context(), input{}, func(bool) error {
			tries++
			return outcomes[min(tries, len(outcomes))-1]
		})
		if tries != len(outcomes) || !errors.Is(err, outcomes[tries-1]) {
			t.Errorf("%s: %d tries and %v, want %d", name, tries, err, len(outcomes))
		}
	}
}

func TestAnInputThatKillsTwoWorkersGetsNoMoreForAWhile(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		q, killed := newQuarantine(), 0
		poison := func(bool) error {
			killed++
			return wire.ErrBroken
		}
		for range 5 {
			if err := q.retry(t.Context(), input{title: 1}, poison); !errors.Is(err, errQuarantined) || killed != 2 {
				t.Fatalf("got %v after %d workers", err, killed)
			}
		}
		if err := q.retry(t.Context(), input{title: 1, start: 1}, func(bool) error { return nil }); err != nil {
			t.Errorf("the next block: %v", err)
		}
		time.Sleep(quarantinePeriod)
		if _ = q.retry(t.Context(), input{title: 1}, poison); killed != 4 {
			t.Errorf("%d workers in all, after the quarantine", killed)
		}
	})
}

package transcoder

import (
	"errors"
	"io"
	"testing"

	"github.com/transcache/transcache/transcoder/internal/wire"
)

func TestAJobIsTriedOnceMore(t *testing.T) {
	crash, dead := wire.ErrBroken, errors.Join(wire.ErrBroken, errNotBegun)
	for name, outcomes := range map[string][]error{
		"a crash":                {crash, nil},
		"two crashes":            {crash, crash},
		"workers that were dead": {crash, dead, dead, nil},
		"another failure":        {io.ErrUnexpectedEOF},
	} {
		tries := 0
		err := retryOnce(t.Context(), func() error {
			tries++
			return outcomes[min(tries, len(outcomes))-1]
		})
		if tries != len(outcomes) || !errors.Is(err, outcomes[tries-1]) {
			t.Errorf("%s: %d tries and %v, want %d", name, tries, err, len(outcomes))
		}
	}
}

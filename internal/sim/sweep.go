package sim

import (
	"context"
	"runtime"

	"golang.org/x/sync/errgroup"

	"github.com/transcache/transcache/internal/sim/trace"
)

// Sweep runs t once for each config, on every core, and returns the results in
// the same order. Their Progress functions may be called concurrently.
func Sweep(ctx context.Context, t *trace.Trace, configs []Config) ([]Result, error) {
	results := make([]Result, len(configs))
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(runtime.GOMAXPROCS(0))
	for i, c := range configs {
		group.Go(func() (err error) {
			results[i], err = Run(ctx, t, c)
			return err
		})
	}
	return results, group.Wait()
}

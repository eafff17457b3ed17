// Package layers encodes a video as an H.264 base and eight enhancement layers,
// and decodes and plays it from as many of them as there are.
package layers

import (
	"context"
	"runtime"

	"go.uber.org/zap"
	"golang.org/x/sync/errgroup"

	"github.com/transcache/transcache/internal/metrics"
	"github.com/transcache/transcache/transcoder"
)

// NewPool starts the workers for one job of this package. There is a turn to
// spare, since the job that decodes an original keeps its own while it waits.
func NewPool(log *zap.Logger) (*transcoder.Pool, error) {
	return transcoder.NewPool(float64(cores()+1), log, metrics.New())
}

func cores() int { return runtime.GOMAXPROCS(0) }

// task is work on one GOP.
type task[T any] func(context.Context) (T, error)

// inOrder runs the tasks that produce starts, and passes their results to
// consume in that order. At most width are running or waiting to be consumed.
func inOrder[T any](ctx context.Context, width int,
	produce func(ctx context.Context, start func(task[T]) error) error, consume func(context.Context, T) error,
) error {
	group, ctx := errgroup.WithContext(ctx)
	results := make(chan chan T, width-1)
	group.Go(func() error {
		defer close(results)
		return produce(ctx, func(t task[T]) error {
			result := make(chan T, 1)
			select {
			case results <- result:
			case <-ctx.Done():
				return context.Cause(ctx)
			}
			group.Go(func() error {
				value, err := t(ctx)
				if err == nil {
					result <- value
				}
				return err
			})
			return nil
		})
	})
	group.Go(func() error {
		for result := range results {
			select {
			case value := <-result:
				if err := consume(ctx, value); err != nil {
					return err
				}
			case <-ctx.Done():
				return context.Cause(ctx)
			}
		}
		return nil
	})
	return group.Wait()
}

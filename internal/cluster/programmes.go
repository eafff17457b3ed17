package cluster

import (
	"context"
	"errors"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

// programmeLifetime is how long a programme can reach a node that has not played it.
const programmeLifetime = 30 * 24 * time.Hour

// Share makes a programme known to all nodes.
func (c *Cluster) Share(ctx context.Context, id string, plan []byte) error {
	return c.withProgrammes(ctx, func(ctx context.Context, kv jetstream.KeyValue) error {
		_, err := kv.Put(ctx, id, plan)
		return err
	})
}

// Shared returns what any node has shared.
func (c *Cluster) Shared(ctx context.Context, id string) (plan []byte, err error) {
	err = c.withProgrammes(ctx, func(ctx context.Context, kv jetstream.KeyValue) error {
		entry, err := kv.Get(ctx, id)
		if err == nil {
			plan = entry.Value()
		}
		return err
	})
	return plan, err
}

func (c *Cluster) withProgrammes(ctx context.Context, use func(context.Context, jetstream.KeyValue) error) error {
	b := c.buckets.Load()
	if b == nil {
		return errors.New("the cluster's store cannot be reached")
	}
	ctx, cancel := context.WithTimeout(ctx, storeTimeout)
	defer cancel()
	return use(ctx, b.programmes)
}

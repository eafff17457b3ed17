// Package supply answers the one call that carries the product: give me the
// block that starts here, of this version of this title, by this deadline. See
// [Head.Block]. It draws on the cache, the transcoder and the origin, and lets
// callers who want the same block share one fill.
package supply

import (
	"context"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"
	"go.uber.org/zap"
	"golang.org/x/sync/singleflight"

	"github.com/transcache/transcache/cachestore"
	"github.com/transcache/transcache/configs"
	"github.com/transcache/transcache/internal/metrics"
	"github.com/transcache/transcache/internal/origin"
	"github.com/transcache/transcache/policies"
	"github.com/transcache/transcache/transcoder"
)

// Parts are what a supply draws on. The caller closes them after the supply.
type Parts struct {
	Origins origin.Mounts
	Pool    *transcoder.Pool
	// Store has been claimed, and not yet read.
	Store   *cachestore.Store
	Log     *zap.Logger
	Metrics *metrics.Set
	// Cluster is nil for a daemon that is alone.
	Cluster Cluster
}

// Supply supplies the blocks of the origins' titles. Its methods may be called
// concurrently.
type Supply struct {
	parts   Parts
	config  atomic.Pointer[configs.Config]
	origins atomic.Pointer[origin.Mounts]
	began   time.Time // zero of the policy's clock

	ctx     context.Context // of all fills
	cancel  context.CancelFunc
	work    sync.WaitGroup
	flights singleflight.Group

	// disk orders changes to the store with their entries in the policy's
	// books, so that the cache never exceeds its size. It is taken before mu.
	disk       sync.Mutex
	diskFailed bool
	booked     bool          // all that is on the disk is in the books
	unsaved    chan struct{} // holds a token for each block that waits for disk

	// loading is held while a title is read from the store. It is taken before mu.
	loading  sync.Mutex
	loaded   []*title // and not yet in the books
	restored chan struct{}

	// mu guards the rest, and all titles, heads and fills. It is never held
	// across I/O.
	mu      sync.Mutex
	policy  *policies.Cache
	titles  map[uint64]*title // by ID, stale ones too
	current map[titleName]*title
	absent  *lru.Cache[titleName, time.Time] // when renditions were found missing
	pinned  map[titleName]struct{}
	guests  map[guestKey]*guest
	heads   uint64 // that have been opened
	orphans int    // transcodes that nobody wants any more
}

// New returns a supply whose cache holds what the store does, as far as the
// configured size allows.
func New(config configs.Config, parts Parts) (*Supply, error) {
	s := &Supply{
		parts: parts, restored: make(chan struct{}), pinned: map[titleName]struct{}{}, began: time.Now(), unsaved: make(chan struct{}, maxUnsaved),
		titles: map[uint64]*title{}, current: map[titleName]*title{}, guests: map[guestKey]*guest{},
	}
	const absentKept = 4096
	s.absent, _ = lru.New[titleName, time.Time](absentKept) // fails only for no room
	var err error
	s.policy, err = policies.New(config.Policy, policies.Options{
		Capacity:       max(int64(config.CacheSize)-cachestore.Overhead, 0),
		MaxGenerations: config.MaxGenerations,
		InUse:          s.inUse,
	})
	if err != nil {
		return nil, err
	}
	s.ctx, s.cancel = context.WithCancel(context.Background())
	s.Reconfigure(config, parts.Origins)
	pins, err := parts.Store.Pins()
	if err != nil {
		parts.Log.Error("no title is pinned any more", zap.Error(err))
	}
	for _, pin := range pins {
		s.pinned[pin] = struct{}{}
	}
	s.restore()
	return s, nil
}

// Reconfigure applies other origins and settings, except those of the cache and
// the ladder. Viewers of an origin that has gone play on.
func (s *Supply) Reconfigure(config configs.Config, origins origin.Mounts) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.config.Store(&config)
	s.origins.Store(&origins)
	for _, t := range s.titles {
		if m := origins.WithID(t.Origin); m != nil {
			t.mount.Store(m)
		}
	}
}

func (s *Supply) settings() *configs.Config { return s.config.Load() }

// Origins returns the origins that are mounted now.
func (s *Supply) Origins() origin.Mounts { return *s.origins.Load() }

// Close stops all fills and waits for the blocks that are whole to be stored.
// Close every head first.
func (s *Supply) Close() {
	s.mu.Lock()
	s.cancel()
	guests := slices.Collect(maps.Keys(s.guests))
	s.mu.Unlock()
	for _, key := range guests {
		s.dismiss(key)
	}
	s.work.Wait()
}

// CPUShare returns the part of a core that a transcode really gets, which is
// less than one while other programs compete for the machine.
func (s *Supply) CPUShare() float64 { return s.parts.Pool.Share() }

// share runs f once for all who ask by the same key meanwhile. It runs to its
// end even if they stop waiting.
func share[T any](ctx context.Context, s *Supply, key string, f func() (T, error)) (T, error) {
	done := make(chan singleflight.Result, 1)
	s.work.Go(func() {
		value, err, _ := s.flights.Do(key, func() (any, error) { return f() })
		done <- singleflight.Result{Val: value, Err: err}
	})
	select {
	case r := <-done:
		return r.Val.(T), r.Err
	case <-ctx.Done():
		var none T
		return none, context.Cause(ctx)
	}
}

func (s *Supply) now() time.Duration { return time.Since(s.began) }

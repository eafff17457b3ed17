package main

import (
	"context"
	"errors"
	"fmt"
	"net"
	"strings"

	"go.uber.org/zap"
	"golang.org/x/sync/errgroup"

	"github.com/transcache/transcache/cachestore"
	"github.com/transcache/transcache/configs"
	"github.com/transcache/transcache/internal/accesslog"
	"github.com/transcache/transcache/internal/metrics"
	"github.com/transcache/transcache/internal/origin"
	"github.com/transcache/transcache/internal/supply"
	"github.com/transcache/transcache/internal/web"
	"github.com/transcache/transcache/rtsp"
	"github.com/transcache/transcache/session"
	"github.com/transcache/transcache/transcoder"
)

// Run runs the daemon until ctx ends.
func (c *serveCommand) Run(ctx context.Context) (err error) {
	config, err := c.config()
	if err != nil {
		return err
	}
	log, err := newLogger(config.LogLevel)
	if err != nil {
		return err
	}
	m := metrics.New()
	for _, step := range config.Ladder {
		m.TranscodedSeconds.WithLabelValues(step.Name) // so that its rate is known from the first block on
	}

	// The ports come first: if another daemon has them, that is what to say.
	viewers, err := rtsp.Listen(config, log, m)
	if err != nil {
		return err
	}
	defer viewers.Close()
	operators, err := net.Listen("tcp", config.HTTP)
	if err != nil {
		return fmt.Errorf("cannot listen for HTTP (set another address with --http): %w", err)
	}
	defer operators.Close()

	var access *accesslog.Log
	if config.AccessLog != "" {
		if access, err = accesslog.Open(config.AccessLog); err != nil {
			return err
		}
		defer func() { err = errors.Join(err, access.Close()) }()
	}

	return withSupply(config, log, m, func(blocks *supply.Supply, from origin.Mounts) error {
		log.Info("serving", zap.String("origin", from[0].ID()), zap.Int("origins", len(from)), zap.Stringer("rtsp", viewers.Addr()), zap.Stringer("http", operators.Addr()),
			zap.String("cache_dir", config.CacheDir), zap.Stringer("cache_size", config.CacheSize), zap.String("policy", config.Policy))
		defer log.Info("stopped")
		servers, ctx := errgroup.WithContext(ctx)
		servers.Go(func() error { return web.Serve(ctx, operators, config.Limits, m, log) })
		viewers.Serve(ctx, session.NewGate(config, blocks, log, access, m))
		return servers.Wait()
	})
}

// withSupply wires the workers, the origin and the cache together for as long
// as serve runs.
func withSupply(config configs.Config, log *zap.Logger, m *metrics.Set, serve func(*supply.Supply, origin.Mounts) error) error {
	pool, err := transcoder.NewPool(config.Cores(), log, m)
	if err != nil {
		return err
	}
	defer pool.Close()
	var from origin.Mounts
	for _, mount := range config.Mounts() {
		own := config
		own.Origin = mount.Origin
		o, err := newOrigin(own, pool, m)
		if err != nil {
			return err
		}
		from.Add(mount, o)
	}
	store, shelves, err := cachestore.Open(config.CacheDir, int64(config.MemoryCacheSize))
	if err != nil {
		return err
	}
	defer store.Close()
	blocks, err := supply.New(config, supply.Parts{Origins: from, Pool: pool, Store: store, Shelves: shelves, Log: log, Metrics: m})
	if err != nil {
		return err
	}
	defer blocks.Close()

	// A folder that cannot be opened is a typing error, unless it was served before.
	for _, mount := range from {
		if folder, ok := mount.Origin.(*origin.Folder); ok {
			if err := folder.Check(); err != nil && !blocks.HasCached(mount) {
				return fmt.Errorf("the origin is not a folder that can be read: %w", err)
			} else if err != nil {
				log.Warn("origin unavailable, serving what is cached", zap.Error(err))
			}
		}
	}
	return serve(blocks, from)
}

func newOrigin(config configs.Config, pool *transcoder.Pool, m *metrics.Set) (origin.Origin, error) {
	switch scheme, _, isURL := strings.Cut(strings.ToLower(config.Origin), "://"); {
	case !isURL:
		return origin.NewFolder(config.Origin, pool, m.OriginBytes)
	case scheme == "rtsp", scheme == "rtsps":
		return rtsp.NewOrigin(config, m)
	case scheme == "http", scheme == "https":
		return origin.NewWeb(config.Origin, config.OriginTimeout, pool, m.OriginBytes)
	default:
		return nil, fmt.Errorf("the origin must be a folder, or an rtsp(s):// or http(s):// URL, not %s://", scheme)
	}
}

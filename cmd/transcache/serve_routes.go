package main

import (
	"context"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/transcache/transcache/internal/api"
	"github.com/transcache/transcache/internal/dashboard"
	"github.com/transcache/transcache/internal/hls"
	"github.com/transcache/transcache/internal/web"
)

// routes returns all that is served over HTTP. What works between requests runs
// among the tasks, until ctx ends.
func (d *daemon) routes(ctx context.Context, tasks *errgroup.Group) []web.Route {
	browsers := hls.New(d.gate)
	operators := api.New(api.Parts{
		Gate: d.gate, Supply: d.supply, Programmes: d.programmes, Cluster: d.cluster, Metrics: d.metrics, Version: version(), RTSP: d.rtsp.Addr(),
	})
	for _, run := range []func(context.Context){browsers.Run, operators.Run} {
		tasks.Go(func() error { run(ctx); return nil })
	}
	return slices.Concat(browsers.Routes(), operators.Routes(), d.layers.Routes(d.gate), dashboard.Routes())
}

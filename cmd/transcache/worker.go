package main

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net"
	"net/http"
	"runtime"
	"strings"
	"sync"

	"go.uber.org/zap"

	"github.com/transcache/transcache/configs"
	"github.com/transcache/transcache/internal/admission"
	"github.com/transcache/transcache/internal/cluster"
	"github.com/transcache/transcache/internal/metrics"
	"github.com/transcache/transcache/internal/web"
	"github.com/transcache/transcache/transcoder"
)

type workerCommand struct {
	Cluster *string  `placeholder:"nats://…" help:"The cluster's NATS servers, with commas between."`
	MaxCPU  *float64 `name:"max-cpu" placeholder:"CORES" help:"The cores to lend (default: all)."`
	HTTP    string   `name:"http" placeholder:"HOST:PORT" help:"Where to serve /metrics and /healthz (default: nowhere)."`
	Config  string   `placeholder:"FILE" env:"TRANSCACHE_CONFIG" predictor:"file" help:"A YAML file, for the cluster's credentials and the limits."`
}

func (*workerCommand) Help() string {
	return `A worker needs no origin, no cache and no open port: nodes send it blocks, and count its cores when they admit viewers.

    transcache worker --cluster nats://127.0.0.1:4222 --max-cpu 6`
}

func (c *workerCommand) config() (configs.Config, error) {
	config, err := readConfig(c.Config)
	if err != nil {
		return config, err
	}
	override((*string)(&config.Cluster), c.Cluster)
	if override(&config.MaxCPU, c.MaxCPU); config.Cluster == "" {
		return config, errors.New("a worker needs --cluster, such as nats://127.0.0.1:4222")
	}
	config.Origin, config.Origins = "unused", nil
	config.Users, config.APIToken, config.SigningKey = nil, "", "" // it need not be able to read those
	if err := config.Validate(); err != nil {
		return config, err
	}
	return config.ReadSecrets()
}

// Run works until ctx ends.
func (c *workerCommand) Run(ctx context.Context) error {
	config, err := c.config()
	if err != nil {
		return err
	}
	level, _ := zap.ParseAtomicLevel(config.LogLevel) // it was validated
	log, m := newLogger(level), metrics.New()
	var listening net.Addr
	if c.HTTP != "" {
		l, err := net.Listen("tcp", c.HTTP)
		if err != nil {
			return fmt.Errorf("cannot listen for HTTP (set another address with --http): %w", err)
		}
		server := &http.Server{Handler: web.Monitoring(m), ReadHeaderTimeout: config.Limits.FirstRequest}
		var serving sync.WaitGroup
		defer serving.Wait()
		defer server.Close()
		serving.Go(func() { _ = server.Serve(l) }) // until it is closed
		listening = l.Addr()
	}
	pool, err := transcoder.NewLimitedPool(config.Cores(), config.Limits.WorkerMemory, log, m)
	if err != nil {
		return err
	}
	defer pool.Close()
	member, err := cluster.Connect("worker-"+strings.ToLower(rand.Text()[:12]), config, pool, log, m)
	if err != nil {
		return err
	}
	defer member.Close()
	if err := member.Join(nil, func() cluster.Member {
		cores := min(config.Cores(), admission.Reservable(runtime.GOMAXPROCS(0), pool.Share()))
		return cluster.Member{Host: hostName(), Version: version(), Worker: true, Limit: admission.Load{CPU: cores}}
	}); err != nil {
		return err
	}
	log.Info("working", zap.Float64("cores", config.Cores()), address("http", listening))
	<-ctx.Done()
	log.Info("stopped")
	return nil
}

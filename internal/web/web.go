// Package web is the daemon's HTTP side.
package web

import (
	"context"
	"errors"
	"io"
	"net"
	"net/http"
	"time"

	"github.com/prometheus/client_golang/prometheus/promhttp"
	"go.uber.org/zap"

	"github.com/transcache/transcache/configs"
	"github.com/transcache/transcache/internal/metrics"
)

// shutdownGrace is how long requests under way may take once the daemon stops.
const shutdownGrace = 2 * time.Second

// Serve answers on the listener until ctx ends. It is started once the daemon
// can take viewers, so /healthz answers exactly while it can.
func Serve(ctx context.Context, l net.Listener, limits configs.Limits, m *metrics.Set, log *zap.Logger) error {
	mux := http.NewServeMux()
	mux.Handle("GET /metrics", promhttp.HandlerFor(m.Registry, promhttp.HandlerOpts{}))
	mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) {
		_, _ = io.WriteString(w, "ok\n") // if the client has gone, nobody is left to tell
	})
	server := &http.Server{
		Handler: mux, ErrorLog: zap.NewStdLog(log),
		ReadHeaderTimeout: limits.FirstRequest, IdleTimeout: limits.Silence, MaxHeaderBytes: int(limits.RequestSize),
	}
	served := make(chan error, 1)
	go func() { served <- server.Serve(l) }()
	select {
	case err := <-served:
		return err
	case <-ctx.Done():
	}
	grace, cancel := context.WithTimeout(context.WithoutCancel(ctx), shutdownGrace)
	defer cancel()
	err := server.Shutdown(grace)
	if errors.Is(err, context.DeadlineExceeded) {
		err = server.Close()
	}
	if stopped := <-served; !errors.Is(stopped, http.ErrServerClosed) {
		return stopped
	}
	return err
}

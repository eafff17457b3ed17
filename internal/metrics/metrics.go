// Package metrics declares every Prometheus metric of the daemon.
package metrics

import (
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/transcache/transcache/media"
)

// Set holds the metrics, and the registry that exposes them.
type Set struct {
	Registry *prometheus.Registry

	OriginBytes       prometheus.Counter
	ServedBytes       *prometheus.CounterVec
	TranscodedSeconds *prometheus.CounterVec
	StartupSeconds    *prometheus.HistogramVec
	Sessions          prometheus.Gauge
	Refused           *prometheus.CounterVec
	Stalls            prometheus.Counter
	CacheBytes        prometheus.Gauge
	WorkerCrashes     prometheus.Counter
}

// New returns the metrics, all at zero.
func New() *Set {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector(),
		collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	auto := promauto.With(registry)
	s := &Set{
		Registry: registry,
		OriginBytes: auto.NewCounter(prometheus.CounterOpts{
			Name: "transcache_origin_bytes_total", Help: "Bytes of media read from the origin.",
		}),
		ServedBytes: auto.NewCounterVec(prometheus.CounterOpts{
			Name: "transcache_served_bytes_total", Help: "Bytes of media sent to viewers, by where their block came from.",
		}, []string{"result"}),
		TranscodedSeconds: auto.NewCounterVec(prometheus.CounterOpts{
			Name: "transcache_transcoded_seconds_total", Help: "Seconds of media transcoded, by the version made.",
		}, []string{"version"}),
		StartupSeconds: auto.NewHistogramVec(prometheus.HistogramOpts{
			Name: "transcache_startup_seconds", Help: "Time that a viewer waited for its first frame, at a start or a seek.",
			Buckets: prometheus.ExponentialBuckets(0.001, 2, 15),
		}, []string{"result"}),
		Sessions: auto.NewGauge(prometheus.GaugeOpts{
			Name: "transcache_sessions", Help: "Viewers that are admitted now.",
		}),
		Refused: auto.NewCounterVec(prometheus.CounterOpts{
			Name: "transcache_refused_total", Help: "Requests refused, by cause.",
		}, []string{"reason"}),
		Stalls: auto.NewCounter(prometheus.CounterOpts{
			Name: "transcache_stalls_total", Help: "Times that a frame was ready only after its viewer needed it.",
		}),
		CacheBytes: auto.NewGauge(prometheus.GaugeOpts{
			Name: "transcache_cache_bytes", Help: "Disk space charged against the cache size.",
		}),
		WorkerCrashes: auto.NewCounter(prometheus.CounterOpts{
			Name: "transcache_worker_crashes_total", Help: "Worker processes that died or hung and were replaced.",
		}),
	}
	for _, r := range []media.Result{media.Exact, media.Transcode, media.Miss} {
		s.ServedBytes.WithLabelValues(string(r))
		s.StartupSeconds.WithLabelValues(string(r))
	}
	return s
}

package policies

import (
	"runtime"
	"strconv"
	"testing"
	"time"
)

// warm is a full cache and the requests still to come. The library grows with
// the cache, so that the share of hits stays much the same.
type warm struct {
	*proxy
	graph *Graph
	keys  []Key
	taken time.Duration
}

func newWarm(b *testing.B, name string, keys []Key, segments int) *warm {
	w := &warm{proxy: newProxy(b, name, Options{Capacity: 700_000 * int64(segments)}), graph: video(), keys: keys}
	w.run(10 * segments)
	w.taken = 0
	return w
}

func (w *warm) run(requests int) {
	began := time.Now()
	for range requests {
		w.get(w.keys[int(w.now/time.Second)%len(w.keys)], w.graph)
	}
	w.taken += time.Since(began)
}

func liveBytes() float64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapAlloc)
}

// BenchmarkScaling takes turns between a cache and one ten times its size, for a
// policy of each design. The targets are a ratio under 2, and at most 250 bytes
// a segment.
func BenchmarkScaling(b *testing.B) {
	for _, segments := range []int{1000, 10_000, 100_000} {
		b.Run(strconv.Itoa(segments), func(b *testing.B) {
			few, many := zipfKeys(max(2e6, 20*segments), 10*segments), zipfKeys(max(2e6, 200*segments), 100*segments)
			for _, name := range []string{"lru", "s3-fifo", "gdsf", "resp", "cort", "auto"} {
				b.Run(name, func(b *testing.B) {
					small := newWarm(b, name, few, segments)
					before := liveBytes()
					large := newWarm(b, name, many, 10*segments)
					compare(b, small, large)
					b.ReportMetric((liveBytes()-before)/float64(large.segments), "B/segment")
					b.ReportMetric(float64(large.segments), "segments")
					runtime.KeepAlive(small)
					runtime.KeepAlive(large)
				})
			}
		})
	}
}

func compare(b *testing.B, small, large *warm) {
	const turn = 100_000
	for b.Loop() {
		small.run(turn)
		large.run(turn)
	}
	b.ReportMetric(float64(large.taken)/float64(b.N*turn), "ns/op")
	b.ReportMetric(float64(large.taken)/float64(small.taken), "large/small")
}

package study

import (
	"math"
	"slices"
	"testing"
	"time"

	"github.com/transcache/transcache/internal/layers/manifest"
	"github.com/transcache/transcache/policies"
)

func titles(n int) []*manifest.Manifest {
	m := &manifest.Manifest{Duration: 5 * time.Second}
	for l := range manifest.Layers {
		m.Layers = append(m.Layers, manifest.Layer{Size: 1000 << l, Gain: 2})
	}
	return slices.Repeat([]*manifest.Manifest{m}, n)
}

func result(t *testing.T, policy string, capacity int64) (r Result) {
	cache, err := policies.New(policy, policies.Options{Capacity: capacity})
	if err != nil {
		t.Fatal(err)
	}
	tallies := replay(cache, titles(20), 1)
	for range runs {
		r.add(tallies)
	}
	return r
}

func TestWithoutACacheEveryLayerCostsTheLatency(t *testing.T) {
	r := result(t, "lru", 0)
	for _, c := range [][2]float64{{r.Missed, 1}, {r.BaseWait, 200}, {r.Wait, 1800}, {r.Latency[2], 50}, {r.Efficiency, 511 / 1.8}} {
		if math.Abs(c[0]/c[1]-1) > 0.03 {
			t.Errorf("got %g, want %g, in %+v", c[0], c[1], r)
		}
	}
}

func TestLGDSKeepsTheSmallLayersOfEveryTitle(t *testing.T) {
	const capacity = 20 * 511_000 * 22 / 100
	if lgds, lru := result(t, "lgds", capacity), result(t, "lru", capacity); lgds.BaseWait > lru.BaseWait/10 {
		t.Errorf("a base takes %.0f ms under lgds, and %.0f ms under lru", lgds.BaseWait, lru.BaseWait)
	}
}

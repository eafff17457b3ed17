package sim_test

import (
	"slices"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/transcache/transcache/internal/sim"
	"github.com/transcache/transcache/internal/sim/study"
	"github.com/transcache/transcache/internal/sim/workload"
	"github.com/transcache/transcache/policies"
)

func everyPolicy() []string { return slices.Concat(policies.Names(), policies.OfflineNames()) }

func generate(t testing.TB, name string, p workload.Params) workload.Workload {
	t.Helper()
	w, err := workload.Generate(name, p)
	if err != nil {
		t.Fatal(err)
	}
	return w
}

func TestEveryPolicyServesEveryRequestAndRepeats(t *testing.T) {
	w := generate(t, "quit", workload.Params{Seed: 1, Viewers: 500})
	for _, policy := range everyPolicy() {
		c := sim.Config{Policy: policy, CacheSize: w.CacheSize / 10}
		first, second := run(t, w.Trace, c), run(t, w.Trace, c)
		if diff := cmp.Diff(first.Figures, second.Figures); diff != "" {
			t.Errorf("%s differs between runs:\n%s", policy, diff)
		}
		if first.Requests != int64(len(w.Requests)) || first.Viewers != 500 || first.ExactHits == 0 {
			t.Errorf("%s, on %d requests: %+v", policy, len(w.Requests), first.Figures)
		}
	}
}

func TestAutoNearsTheBestFixedChoice(t *testing.T) {
	w := generate(t, "cort-whole", workload.Params{Seed: 1, Viewers: 100_000})
	auto := run(t, w.Trace, sim.Config{Policy: "auto", CacheSize: w.CacheSize}).ByteHitRatio
	if fixed := study.BestFixed(w, w.CacheSize); auto < 0.51 || auto < 0.95*fixed || auto > 1.01*fixed {
		t.Errorf("auto has byte hit ratio %.3f, and the best fixed choice %.3f", auto, fixed)
	}
}

func TestAutoLeadsWithAmpleAndScarceCPU(t *testing.T) {
	w := generate(t, "shift", workload.Params{Seed: 1, Viewers: 10_000, WholeTitles: true})
	ample := sim.Config{Policy: "tec-11", CacheSize: w.CacheSize / 2}
	scarce := ample
	scarce.Limit.CPU = run(t, w.Trace, ample).MeanCores / 4
	measure := func(policy string) (hits float64, refused int64) {
		ample.Policy, scarce.Policy = policy, policy
		return run(t, w.Trace, ample).ByteHitRatio, run(t, w.Trace, scarce).Refused
	}

	hits, refused := measure("auto")
	for _, policy := range policies.Names() {
		if h, r := measure(policy); h > hits || r < refused {
			t.Errorf("%s hits %.3f and refuses %d; auto %.3f and %d", policy, h, r, hits, refused)
		}
	}
}

// BenchmarkSpeed takes turns between the policies. The targets are 2 million
// requests a second for lru, and a ratio under 5.
func BenchmarkSpeed(b *testing.B) {
	for _, name := range []string{"cort-whole", "shift"} {
		b.Run(name, func(b *testing.B) {
			w := generate(b, name, workload.Params{Seed: 1})
			var lru, auto time.Duration
			for b.Loop() {
				lru += run(b, w.Trace, sim.Config{Policy: "lru", CacheSize: w.CacheSize}).Elapsed
				auto += run(b, w.Trace, sim.Config{Policy: "auto", CacheSize: w.CacheSize}).Elapsed
			}
			b.ReportMetric(float64(b.N*len(w.Requests))/lru.Seconds()/1e6, "lru-Mreq/s")
			b.ReportMetric(float64(auto)/float64(lru), "auto/lru")
		})
	}
}

package sim_test

import (
	"errors"
	"io/fs"
	"math"
	"os"
	"testing"

	"github.com/transcache/transcache/internal/sim"
	"github.com/transcache/transcache/internal/sim/trace"
)

func realTrace(t *testing.T, name string) *trace.Trace {
	t.Helper()
	file, err := os.Open("../../../shared/traces/" + name + ".csv.gz")
	if errors.Is(err, fs.ErrNotExist) {
		t.Skipf("the real trace %s is not in ../shared/traces", name)
	}
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	requests, err := trace.Read(t.Context(), file)
	if err != nil {
		t.Fatal(err)
	}
	return requests
}

func autoKeepsUp(t *testing.T, requests *trace.Trace, size int64) {
	t.Helper()
	auto := run(t, requests, sim.Config{Policy: "auto", CacheSize: size}).ByteHitRatio
	s3 := run(t, requests, sim.Config{Policy: "s3-fifo", CacheSize: size}).ByteHitRatio
	if auto < 0.98*s3 {
		t.Errorf("at %d bytes auto has byte hit ratio %.4f, and s3-fifo %.4f", size, auto, s3)
	}
}

// The counts are those that libCacheSim's tests publish.
func TestCloudPhysics(t *testing.T) {
	requests := realTrace(t, "cloudphysics")
	sizes := []int64{128 << 20, 512 << 20, 1024 << 20}
	for _, c := range []struct {
		policy    string
		tolerance float64
		misses    [3]float64
		missBytes [3]int64
	}{
		{"lru", 0, [3]float64{93_374, 81_722, 71_704}, [3]int64{4_214_303_232, 3_660_569_600, 3_061_662_720}},
		{policy: "lfu", misses: [3]float64{91_699, 76_707, 64_376}},
		{policy: "belady", misses: [3]float64{79_256, 61_594, 48_974}},
		{policy: "gdsf", tolerance: 0.001, misses: [3]float64{89_068, 70_488, 58_721}},
		{policy: "s3-fifo", tolerance: 0.005, misses: [3]float64{89_307, 76_791, 70_355}},
	} {
		for i, size := range sizes {
			r := run(t, requests, sim.Config{Policy: c.policy, CacheSize: size})
			if math.Abs(float64(r.Misses)/c.misses[i]-1) > c.tolerance || c.missBytes[i] > 0 && r.MissBytes != c.missBytes[i] {
				t.Errorf("%s at %d MiB: %d misses of %d bytes, want %.0f", c.policy, size>>20, r.Misses, r.MissBytes, c.misses[i])
			}
		}
	}
	for _, size := range sizes {
		autoKeepsUp(t, requests, size)
	}
}

func TestWeb07(t *testing.T) {
	requests := realTrace(t, "web07")
	for size, want := range map[int64]int64{300: 44_223, 1200: 36_804, 3000: 31_559} {
		if got := run(t, requests, sim.Config{Policy: "lru", CacheSize: size}).Misses; got != want {
			t.Errorf("lru at %d: %d misses, want %d", size, got, want)
		}
		autoKeepsUp(t, requests, size)
	}
}

package e2e

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"path/filepath"
	"sync"
	"testing"
	"time"
)

// Not parallel with other tests, which could get its viewers refused.
func TestSimulatorAgreesWithTheDaemon(t *testing.T) {
	slow(t)
	for _, policy := range []string{"lru", "tec-2"} {
		t.Run(policy, func(t *testing.T) {
			t.Parallel()
			compareWithSimulator(t, policy)
		})
	}
}

// What auto learns depends on the order of events, which timing decides.
func BenchmarkSimulatorAgreesWithTheDaemon(b *testing.B) {
	for _, policy := range []string{"auto", "lru", "tec-2"} {
		compareWithSimulator(b, policy)
	}
	b.ReportMetric(0, "ns/op")
}

// compareWithSimulator has viewers of two versions arrive at random and play in
// real time. They pick titles by Zipf, and some start late or leave early.
func compareWithSimulator(t testing.TB, policy string) {
	const titles, viewers, meanGap = 150, 300, 100 * time.Millisecond
	// Few pictures at a high rate: large blocks that cost little to transcode.
	title := made(t, "noise.mp4", "-f", "lavfi", "-i", "testsrc2=s=320x180:r=4,noise=alls=60:allf=t", "-t", "8",
		"-preset", "ultrafast", "-g", "8", "-sc_threshold", "0", "-qp", "26")
	size := fmt.Sprintf("%.0f", 40*fileSize(title))
	log := filepath.Join(t.TempDir(), "access.csv")
	d := serve(t, copies(t, title, titles), "", "--policy", policy, "--cache-size", size, "--access-log", log)
	r := rand.New(rand.NewPCG(1, 2))
	popularity := rand.NewZipf(r, 1.01, 4, titles-1)
	var playing sync.WaitGroup
	for range viewers {
		version := "source"
		if r.IntN(8) == 0 {
			version = "240p"
		}
		c := open(t, d.url(fmt.Sprint(version, "/", popularity.Uint64(), ".mp4")))
		c.play([]string{"0-", "0-", "0-3.9", "4-"}[r.IntN(4)])
		playing.Go(func() {
			c.lateness()
			_ = c.socket.Close()
		})
		time.Sleep(time.Duration(r.ExpFloat64() * float64(meanGap)))
	}
	playing.Wait()
	measured := 1 - d.metric(`served_bytes_total{result="miss"}`)/d.metric("served_bytes_total")
	d.stop()

	out, _ := command(t, binaryPath(), "sim", "--trace", log, "--policy", policy, "--cache-size", size, "--json")
	var results []struct {
		ByteHitRatio float64 `json:"byte_hit_ratio"`
	}
	check(t, json.Unmarshal([]byte(out), &results))
	simulated := results[0].ByteHitRatio
	t.Logf("%s: the byte hit ratio is %.3f in the daemon and %.3f in the simulator", policy, measured, simulated)
	if math.Abs(measured-simulated) > 0.02 || measured < 0.1 || measured > 0.8 {
		t.Error("they must agree within 0.02, on a cache that is neither useless nor ample")
	}
}

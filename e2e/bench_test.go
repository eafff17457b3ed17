package e2e

import (
	"fmt"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/transcache/transcache/internal/soak"
)

// The benchmarks compare cases side by side in one run, and fail where a ratio
// misses its target. docs/performance.md has their methods.

// referenceTitle is real footage as 720p25 at 2.5 Mb/s, with a keyframe every 2 s.
func referenceTitle(b *testing.B) string {
	b.ReportMetric(0, "ns/op")
	return made(b, "reference.mp4", append([]string{"-stream_loop", "12", "-i", clip(b, "bunny-720p-5s.mp4")},
		strings.Fields("-t 60 -c:v libx264 -preset veryfast -b:v 2500k -g 50 -sc_threshold 0 -ac 2 -c:a aac -b:a 128k")...)...)
}

// peer is another server, which the user has started.
type peer struct {
	name, url string
	pid       int
}

// peers returns those that $PEERS gives for a case, as words such as NAME:CASE=URL and NAME:pid=PID.
func peers(b *testing.B, kind string) (found []peer) {
	pids := map[string]int{}
	for word := range strings.FieldsSeq(os.Getenv("PEERS")) {
		key, value, _ := strings.Cut(word, "=")
		switch name, what, _ := strings.Cut(key, ":"); {
		case what == "pid":
			pids[name] = must(strconv.Atoi(value))
		case what == kind:
			found = append(found, peer{name: name, url: value})
		case !slices.Contains([]string{"source", "360p", "360p-rtsp", "shared"}, what):
			b.Fatalf("PEERS has %q; its words are NAME:CASE=URL, with source, 360p, 360p-rtsp or shared for CASE, and NAME:pid=PID", key)
		}
	}
	for i := range found {
		found[i].pid = pids[found[i].name]
	}
	return found
}

// atMost prints the ratio of two figures, which must not exceed the target.
func atMost[T float64 | time.Duration](b *testing.B, what string, ours, theirs T, target float64) {
	b.Helper()
	show := func(ratio float64) string {
		if ratio < 0.5 {
			return fmt.Sprintf("1/%.1f", 1/ratio)
		}
		return fmt.Sprintf("%.2f", ratio)
	}
	ratio := float64(ours) / float64(theirs)
	if fmt.Printf("%-58s %7s, target %s\n", what, show(ratio), show(target)); !(ratio <= target) {
		b.Errorf("%s misses its target", what)
	}
}

func quantile(times []time.Duration, q float64) time.Duration {
	return slices.Sorted(slices.Values(times))[int(math.Ceil(q*float64(len(times))))-1]
}

func milliseconds(d time.Duration) float64 { return d.Seconds() * 1000 }

// cpu returns the CPU time of the daemon and its workers so far.
func (d *daemon) cpu() time.Duration {
	sum := cpuOf(d.cmd.Process.Pid)
	for _, pid := range d.workers() {
		sum += cpuOf(pid)
	}
	return sum
}

// warm caches versions of a title.
func (d *daemon) warm(title string, versions ...string) {
	d.run("warm", title, "--versions", strings.Join(versions, ","))
}

// crowd runs transcache soak with viewers who stay.
func crowd(b *testing.B, url string, viewers int, duration time.Duration, flags ...string) soak.Result {
	_, wait := startSoak(b, append([]string{url, "--steady", "--no-link", "--class=tv", fmt.Sprint("--viewers=", viewers), fmt.Sprint("--duration=", duration)}, flags...)...)
	result, _ := wait()
	return result
}

package e2e

import (
	"cmp"
	"context"
	"encoding/binary"
	"fmt"
	"os/exec"
	"runtime"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/bluenviron/gortsplib/v5/pkg/base"
)

// awaitKeyframe reads until a whole H.264 keyframe has arrived.
func (c *client) awaitKeyframe() {
	const idr, aggregate, fragment = 5, 24, 28
	for key := false; ; {
		p := c.next()
		if p.track != 0 || p.rtp == nil {
			continue
		}
		switch payload := p.rtp.Payload; payload[0] & 0x1f {
		case idr:
			key = true
		case fragment:
			key = key || payload[1]&0x9f == 0x80|idr
		case aggregate:
			for rest := payload[1:]; len(rest) > 2; rest = rest[2+binary.BigEndian.Uint16(rest):] {
				key = key || rest[2]&0x1f == idr
			}
		}
		if key && p.rtp.Marker {
			return
		}
	}
}

// timeTo plays from a position to the first whole keyframe, which must come from
// where X-Cache is expected to say, and returns how long ago began is by then.
func (c *client) timeTo(began time.Time, npt, result string) time.Duration {
	response := c.playWith(npt)
	c.awaitKeyframe()
	took := time.Since(began)
	if got := strings.Join(response.Header["X-Cache"], ""); got != result {
		c.t.Fatalf("%s at %s: X-Cache is %q, want %q", c.url, npt, got, result)
	}
	return took
}

func timeStart(b *testing.B, url, result string) time.Duration {
	return timeStartAt(b, url, "0-", result)
}

// timeStartAt times a viewer who is admitted. One who is refused for want of CPU comes back.
func timeStartAt(b *testing.B, url, npt, result string) time.Duration {
	for refusals := 0; ; refusals++ {
		began := time.Now()
		c := dial(b, url)
		if r := c.describe(); r.StatusCode != base.StatusServiceUnavailable || refusals == 60 {
			defer c.socket.Close()
			c.want(base.StatusOK, r)
			return c.timeTo(began, npt, result)
		}
		_ = c.socket.Close()
		time.Sleep(time.Second)
	}
}

// timeSeek times the seek of a viewer who has played the first block.
func timeSeek(b *testing.B, url, npt, result string) time.Duration {
	c := open(b, url)
	defer c.socket.Close()
	c.play("0-1")
	c.toEnd()
	time.Sleep(100 * time.Millisecond)
	return c.timeTo(time.Now(), npt, result)
}

// startups is a daemon on a folder and one on an RTSP origin, whose every viewer has a title of its own.
type startups struct {
	b              *testing.B
	folder, remote *daemon
	origin         string
	used           int
}

func newStartups(b *testing.B, titles int) *startups {
	dir := copies(b, referenceTitle(b), titles)
	s := &startups{b: b, folder: serve(b, dir, ""), origin: startGst(b, dir).url}
	s.remote = serve(b, s.origin, "")
	s.folder.warm("0.mp4", "source")
	return s
}

// fresh returns a title that nobody has played, with its original's blocks cached from a time on, unless that is "".
func (s *startups) fresh(cached string) string {
	s.used++
	title := fmt.Sprint(s.used, ".mp4")
	if cached != "" {
		c := open(s.b, s.folder.url("source/"+title))
		c.timeTo(time.Now(), cached, "miss")
		c.teardown()
		time.Sleep(150 * time.Millisecond)
	}
	return title
}

// timed is a case of a benchmark.
type timed struct {
	name string
	run  func() time.Duration
}

// kinds returns a start of each kind, a seek of each, and a start at the seek's position.
func (s *startups) kinds() (starts, seeks, lateStarts []timed) {
	for _, k := range []struct {
		name, result string
		url          func(at string) string
	}{
		{"exact hit", "exact", func(string) string { return s.folder.url("source/0.mp4") }},
		{"360p, from the cache", "transcode", func(at string) string { return s.folder.url("360p/" + s.fresh(at)) }},
		{"360p, cold, from a folder", "miss", func(string) string { return s.folder.url("360p/" + s.fresh("")) }},
		{"360p, cold, from an RTSP origin", "miss", func(string) string { return s.remote.url("360p/" + s.fresh("")) }},
	} {
		// The footage loops, so the keyframe there shows what the first one does, in a quarter more bytes.
		const again = "32-"
		starts = append(starts, timed{k.name, func() time.Duration { return timeStart(s.b, k.url("0-"), k.result) }})
		seeks = append(seeks, timed{"seek, " + k.name, func() time.Duration { return timeSeek(s.b, k.url(again), again, k.result) }})
		lateStarts = append(lateStarts, timed{"start at 32 s, " + k.name, func() time.Duration { return timeStartAt(s.b, k.url(again), again, k.result) }})
	}
	return starts, seeks, lateStarts
}

// inTurn runs the cases round by round, each after a rest, and returns their times by name.
func inTurn(cases []timed, rounds int, rest time.Duration) map[string][]time.Duration {
	times := map[string][]time.Duration{}
	for range rounds {
		for _, c := range cases {
			time.Sleep(rest)
			times[c.name] = append(times[c.name], c.run())
		}
	}
	return times
}

// BenchmarkStartup measures from connecting, or from seeking, to the first whole keyframe.
func BenchmarkStartup(b *testing.B) {
	const rounds, command = 11, "the ffmpeg command, one 360p frame"
	s := newStartups(b, 9*rounds+1)
	starts, seeks, lateStarts := s.kinds()
	cases := slices.Concat(starts, seeks, lateStarts, []timed{{command, func() time.Duration {
		began := time.Now()
		ffmpeg(b, "-i", referenceTitle(b), "-an", "-frames:v", "1", "-vf", "scale=-2:360", "-c:v", "libx264", "-preset", "veryfast", "-f", "null", "-")
		return time.Since(began)
	}}})
	rivals := map[string][]string{}
	for _, kind := range []string{"source", "360p", "360p-rtsp"} {
		all := peers(b, kind)
		if kind == "source" {
			all = append(all, peer{name: "gst-rtsp-server", url: s.origin + "/0.mp4"})
		}
		for _, p := range all {
			rivals[kind] = append(rivals[kind], p.name+", "+kind)
			cases = append(cases, timed{p.name + ", " + kind, func() time.Duration {
				defer time.Sleep(time.Second) // for what it started on demand to end
				return timeStart(b, p.url, "")
			}})
		}
	}
	times := inTurn(cases, rounds, 700*time.Millisecond)
	median := func(name string) time.Duration { return quantile(times[name], 0.5) }
	for _, c := range cases {
		fmt.Printf("%-48s %7.1f ms\n", c.name, milliseconds(median(c.name)))
	}
	for i, target := range []struct {
		kind         string
		peer, ffmpeg float64
	}{{"source", 15, 40}, {"360p", 8, 4}, {"360p", 8, 4}, {"360p-rtsp", 15, 0}} {
		name := starts[i].name
		if len(rivals[target.kind]) > 0 {
			best := slices.MinFunc(rivals[target.kind], func(a, b string) int { return cmp.Compare(median(a), median(b)) })
			atMost(b, name+", of the best peer's", median(name), median(best), 1/target.peer)
		}
		if target.ffmpeg > 0 {
			atMost(b, name+", of ffmpeg's", median(name), median(command), 1/target.ffmpeg)
		}
		atMost(b, seeks[i].name+", of a start's", median(seeks[i].name), median(name), 1)
	}
}

// BenchmarkStartupUnderLoad compares each kind's p99, while other viewers reserve
// 80 % of what the pool admits, with its median on an idle machine.
func BenchmarkStartupUnderLoad(b *testing.B) {
	const idleRounds, busyRounds, others = 7, 100, 400
	s := newStartups(b, 3*(idleRounds+busyRounds)+others+1)
	starts, _, _ := s.kinds()
	idle := inTurn(starts, idleRounds, 500*time.Millisecond)

	ctx, stop := context.WithCancel(b.Context())
	var viewers sync.WaitGroup
	var next atomic.Int64
	next.Store(3 * (idleRounds + busyRounds))
	var reserved float64
	for n := 1.0; reserved+reserved/n/2 < 0.8; n++ { // as near as whole viewers come
		viewers.Go(func() {
			for ctx.Err() == nil {
				_ = exec.CommandContext(ctx, binaryPath(), "soak", s.folder.url(fmt.Sprint("360p/", next.Add(1), ".mp4")),
					"--steady", "--no-link", "--viewers=1", "--ramp=0s", "--duration=55s").Run() // it is killed in the end
			}
		})
		time.Sleep(3 * time.Second)
		reserved = 1 - s.folder.metric(`headroom_ratio{resource="cpu"}`)
	}
	began, before := time.Now(), s.folder.cpu()+s.remote.cpu()
	busy := inTurn(starts, busyRounds, 400*time.Millisecond)
	cores := float64(s.folder.cpu()+s.remote.cpu()-before) / float64(time.Since(began))
	fmt.Printf("%.0f viewers with %.0f %% reserved, %.2f of %d cores busy, %.0f stalls, %.0f refusals\n",
		s.folder.metric("sessions"), 100*reserved, cores, runtime.NumCPU(), s.folder.metric("stalls"), total("refused", s.folder, s.remote))
	stop()
	viewers.Wait()
	for _, c := range starts {
		fmt.Printf("%-40s idle %5.1f ms; busy %5.1f ms, p99 %5.1f ms\n", c.name,
			milliseconds(quantile(idle[c.name], 0.5)), milliseconds(quantile(busy[c.name], 0.5)), milliseconds(quantile(busy[c.name], 0.99)))
	}
	for _, c := range starts {
		atMost(b, c.name+", busy p99 of the idle median", quantile(busy[c.name], 0.99), quantile(idle[c.name], 0.5), 4)
	}
}

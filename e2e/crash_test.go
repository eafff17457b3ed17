package e2e

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/bluenviron/gortsplib/v5/pkg/base"

	"github.com/transcache/transcache/media"
)

// payloads returns the set of all that a title's packets carry.
func payloads(packets []packet) map[string]bool {
	set := map[string]bool{}
	for _, p := range packets {
		if p.rtp != nil {
			set[string(p.rtp.Payload)] = true
		}
	}
	return set
}

// untilBroken reads packets until the connection ends.
func (c *client) untilBroken() (packets []packet) {
	for {
		p, _, err := c.read(30 * time.Second)
		if err != nil {
			return packets
		}
		packets = append(packets, p)
	}
}

// charge returns what the files in a cache should be charged.
func charge(t testing.TB, cache string) (bytes float64) {
	const page, entry, segmentOverhead = 4096, 128, 3 * 4096
	segments := map[string]bool{}
	for _, file := range must(filepath.Glob(cache + "/*/*/*")) {
		start, _, _ := strings.Cut(filepath.Base(file), "-")
		if strings.HasSuffix(file, ".partial") {
			t.Errorf("%s was left behind", file)
		}
		segments[fmt.Sprint(filepath.Dir(file), media.SegmentAt(time.Duration(number(start))))] = true
		bytes += math.Ceil(fileSize(file)/page)*page + entry
	}
	return bytes + float64(segmentOverhead*len(segments))
}

func TestKilledAtRandomMoments(t *testing.T) {
	t.Parallel()
	rounds := 6
	if isLong() {
		rounds = 100
	}
	const size = 2_000_000
	dir, random := copies(t, tiny(t), 4), rand.New(rand.NewPCG(1, 0))
	flags := []string{"--cache-dir", t.TempDir(), "--cache-size", fmt.Sprint(size), "--policy", "tec-2", "--max-cpu", "2"}
	_, packets := view(t, serve(t, dir, unpaced).url("source/0.mp4"), "0-")
	right := payloads(packets)
	for round := range rounds {
		d := serve(t, dir, unpaced, flags...)
		eventually(t, "the charge to be that of the files", func() bool { return d.metric("cache_bytes") == charge(t, d.cache) })
		if used := diskUsage(d.cache); used > size {
			t.Fatalf("round %d: the cache takes %d bytes", round, used)
		}
		title := fmt.Sprint(random.IntN(4), ".mp4")
		if _, packets := view(t, d.url("240p/"+title), "9-"); len(decode(t, packets)) != 75 {
			t.Fatalf("round %d: 240p has %d pictures from 9 s on", round, len(decode(t, packets)))
		}
		var viewers sync.WaitGroup
		for _, version := range []string{"240p/", "source/", "source/"} {
			c := open(t, d.url(fmt.Sprint(version, random.IntN(4), ".mp4")))
			c.play(fmt.Sprint(random.IntN(9), "-"))
			viewers.Go(func() {
				for payload := range payloads(c.untilBroken()) {
					if version == "source/" && !right[payload] {
						t.Errorf("round %d: a viewer got bytes that are not the title's", round)
						return
					}
				}
			})
		}
		workers := d.workers()
		time.Sleep(time.Duration(random.ExpFloat64() * float64(15*time.Millisecond)))
		d.kill()
		viewers.Wait()
		eventually(t, "the workers to end", func() bool {
			return !slices.ContainsFunc(workers, func(pid int) bool { return processStatus(pid) != nil })
		})
		if strings.Contains(d.log.String(), "cached block dropped") {
			t.Fatalf("round %d: a block was half written", round)
		}
	}
}

func TestDamagedDescriptionsAndFoldersThatAreNotOurs(t *testing.T) {
	t.Parallel()
	dir := copies(t, tiny(t), 2)
	d := serve(t, dir, unpaced)
	d.run("warm", "0.mp4", "1.mp4")
	d.stop()
	descriptions := must(filepath.Glob(d.cache + "/*/title.json"))
	check(t, errors.Join(os.Truncate(descriptions[0], 50), os.Remove(descriptions[1]), os.Remove(d.cache+"/TRANSCACHE")))
	d = serve(t, dir, unpaced, "--cache-dir", d.cache)
	for _, title := range []string{"0.mp4", "1.mp4"} {
		_, packets := view(t, d.url(title), "0-")
		samePictures(t, title, decode(t, packets), pictures(t, tiny(t)))
	}
	if d.settle(); d.metric("cache_bytes") != charge(t, d.cache) || charge(t, d.cache) < 2*fileSize(tiny(t)) {
		t.Errorf("the repaired cache is charged %.0f bytes for %.0f", d.metric("cache_bytes"), charge(t, d.cache))
	}
	d.stop()
	check(t, os.WriteFile(d.cache+"/TRANSCACHE", []byte("transcache cache, format 99\n"), 0o600))
	before := diskUsage(d.cache)
	contains(t, failure(t, "serve", "--origin", dir, "--cache-dir", d.cache, "--cache-size", "0", "--rtsp", "127.0.0.1:0", "--http", "127.0.0.1:0"), "format 99")
	if diskUsage(d.cache) != before {
		t.Error("a newer release's cache was changed")
	}
}

// busyWorker returns a worker that has taken some more CPU time than starting does, or zero.
func (d *daemon) busyWorker() int {
	for _, pid := range d.workers() {
		if cpuOf(pid) >= 250*time.Millisecond {
			return pid
		}
	}
	return 0
}

func oneBlock(t testing.TB) string {
	return generate(t, "one-block.mp4", "s=960x540:r=25", 10, h264AAC+"-g 999")
}

func TestWorkersKilledWhileTheyWaitQuarantineNothing(t *testing.T) {
	t.Parallel()
	d := serve(t, library(t, long(t)), "")
	for range 4 {
		c := open(t, d.url("source/long.mp4"))
		c.play("0-")
		c.want(base.StatusOK, c.do(base.Pause, c.url))
		d.awaitRest()
		lost, workers := d.metric("worker_crashes"), d.workers()
		for _, pid := range workers {
			check(t, syscall.Kill(pid, syscall.SIGKILL))
		}
		eventually(t, "the workers to be missed", func() bool { return d.metric("worker_crashes") == lost+float64(len(workers)) })
		c.playWith("", "Speed", "8")
		c.until(12)
		c.teardown()
		d.settle()
		d.run("purge", "--all")
	}
}

func TestABlockThatKillsEveryWorkerIsQuarantined(t *testing.T) {
	t.Parallel()
	d := serve(t, library(t, oneBlock(t), tiny(t)), unpaced)
	c := open(t, d.url("480p/one-block.mp4"))
	c.play("0-")
	eventually(t, "the viewer's end", func() bool {
		if pid := d.busyWorker(); pid != 0 {
			_ = syscall.Kill(pid, syscall.SIGKILL) // it may be dying already
		}
		return len(d.logged("session")) > 0
	})
	contains(t, d.logged("session")[0]["end"].(string), "quarantined")
	crashes := d.metric("worker_crashes") // two, and any that were killed between two steps
	for range 5 {
		c = open(t, c.url)
		c.want(base.StatusUnsupportedMediaType, c.do(base.Play, c.url))
		c.teardown()
	}
	if _, packets := view(t, d.url("240p/tiny.mp4"), "9-"); len(decode(t, packets)) != 75 || crashes < 2 || d.metric("worker_crashes") != crashes {
		t.Errorf("another title has %d pictures, after %.0f crashes", len(decode(t, packets)), d.metric("worker_crashes"))
	}
}

func aHungWorkerLeavesNoGap(t *testing.T) {
	d := serve(t, library(t, oneLongBlock(t)), unpaced)
	c := open(t, d.url("240p/one-long-block.mp4"))
	c.play("0-")
	packets := c.until(8)
	hung := slices.MaxFunc(d.workers(), func(a, b int) int { return cmp.Compare(cpuOf(a), cpuOf(b)) })
	check(t, syscall.Kill(hung, syscall.SIGSTOP))
	if n := len(decode(t, append(packets, c.toEnd()...))); n != 90*25 || d.metric("stalls") > 0 || d.metric("worker_crashes") != 1 || processStatus(hung) != nil {
		t.Errorf("%d pictures, %.0f stalls and %.0f workers replaced", n, d.metric("stalls"), d.metric("worker_crashes"))
	}
}

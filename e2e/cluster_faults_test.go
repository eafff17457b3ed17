package e2e

import (
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/bluenviron/gortsplib/v5/pkg/base"
)

// watching is a viewer who plays in real time, on a goroutine of its own.
type watching struct {
	*client
	screen  screen
	packets []packet
	done    chan struct{}
}

func startWatching(t testing.TB, url string) *watching {
	w := &watching{client: open(t, url), done: make(chan struct{})}
	w.play("0-")
	go func() {
		defer close(w.done)
		for p, _, err := w.read(time.Minute); err == nil && !p.isBye(); p, _, err = w.read(time.Minute) {
			if w.packets = append(w.packets, p); p.endsPicture() {
				w.screen.arrive(w.pts(p))
			}
		}
	}()
	return w
}

// check waits for the end, by which all pictures must have come once and in time, and all sound.
func (w *watching) check(t testing.TB, pictures int) {
	t.Helper()
	<-w.done
	if n := len(decode(t, w.packets)); n != pictures || w.screen.longest > 0 {
		t.Errorf("%s: %d of %d pictures decode, with a stall of %v", w.url, n, pictures, w.screen.longest)
	}
	checkEveryMomentOnce(t, w.screen.shown)
	heard := 0.0
	for _, p := range w.packets {
		if p.track == 1 && p.rtp != nil {
			if gap := w.pts(p) - heard; heard > 0 && math.Abs(gap-1024.0/sampleRate) > 0.001 {
				t.Errorf("%s: the sound jumps by %.3f s at %.3f s", w.url, gap, heard)
			}
			heard = w.pts(p)
		}
	}
}

func tinyAndLong(t testing.TB) string {
	return generate(t, "tiny-48s.mp4", "s=192x108:r=25", 48, h264AAC+"-g 25 -b:v 450k")
}

func aClusterOutlivesItsParts(t *testing.T) {
	servers := startNATS(t, 3)
	nodes := servers.nodes(t, 3, copies(t, tinyAndLong(t), 2), "")
	open(t, nodes[0].url("0.mp4")).teardown() // the first to ask gets the lease
	viewers := []*watching{startWatching(t, nodes[1].url("240p/0.mp4")), startWatching(t, nodes[2].url("source/0.mp4"))}
	pause := func() { time.Sleep(7 * time.Second) } // longer than what was read ahead lasts
	if pause(); nodes[0].metric("origin_bytes") == 0 || total("origin_bytes", nodes[1:]...) > 0 {
		t.Fatal("the first node does not hold the lease")
	}
	nodes[0].kill()
	nodes = nodes[1:]
	if pause(); min(nodes[0].metric("origin_bytes"), nodes[1].metric("origin_bytes")) > 0 {
		t.Error("both nodes that are left fetch the title")
	}
	servers[1].kill()
	pause()
	servers[0].kill()
	servers[2].kill()
	pause()
	awaitMembers(t, 1, nodes...)
	if _, packets := view(t, nodes[0].url("240p/1.mp4"), "47-"); len(decode(t, packets)) != 25 {
		t.Error("a node that is alone takes no new viewer")
	}
	unknown := "_programmes/" + strings.Repeat("0", 32)
	c := dial(t, nodes[0].url(unknown))
	c.want(base.StatusBadGateway, c.describe()) // another node may have it
	contains(t, nodes[0].log.String(), "is not on this node, and the cluster's store cannot be reached")
	for _, s := range servers {
		s.start()
	}
	awaitMembers(t, 2, nodes...)
	for _, w := range viewers {
		w.check(t, 4*300)
	}
	sent := total("cluster_bytes", nodes...)
	for _, d := range nodes {
		view(t, d.url("source/1.mp4"), "30-31")
	}
	if total("cluster_bytes", nodes...) == sent {
		t.Error("the nodes do not lend to each other again")
	}
}

// longSecondBlock has a block that takes long enough to make for a worker to die in it.
func longSecondBlock(t testing.TB) string {
	return generate(t, "long-second-block.mp4", "s=640x360:r=25", 18, h264AAC+"-g 999 -force_key_frames 0,6 -b:v 900k")
}

func aWorkerDiesInMidBlock(t *testing.T) {
	servers := startNATS(t, 1)
	d := servers.nodes(t, 1, library(t, longSecondBlock(t)), "", "--max-cpu", "0.01")[0]
	workers := []*daemon{servers.worker(t, "1"), servers.worker(t, "1")}
	awaitMembers(t, 3, d)
	w := startWatching(t, d.url("240p/long-second-block.mp4"))
	var victim int
	eventually(t, "a worker to have sent a part of the block", func() bool {
		victim = slices.IndexFunc(workers, func(w *daemon) bool { return w.metric(`cluster_bytes_total{direction="sent"}`) > 20e3 })
		return victim >= 0
	})
	workers[victim].kill()
	w.check(t, 18*25)
	if rest := workers[1-victim].metric("transcoded") + d.metric("transcoded") - 6; len(d.logged("member lost")) != 1 || rest < 0.1 || rest > 11.9 {
		t.Errorf("after the worker's death, %.1f s of its 12 were made elsewhere", rest)
	}
}

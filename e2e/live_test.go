package e2e

import (
	"bufio"
	"fmt"
	"net"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/bluenviron/gortsplib/v5/pkg/base"
	"github.com/bluenviron/gortsplib/v5/pkg/conn"
)

// camera is a server that sends in real time and knows no duration.
type camera struct {
	url          string
	off          atomic.Bool
	open, tries  atomic.Int64
	disconnected sync.Map
}

func startCamera(t testing.TB) *camera {
	server, c := serve(t, library(t, long(t)), "burst: 0s\n"), &camera{}
	live := quirk{response: func(r *base.Response) {
		r.Body = regexp.MustCompile(`a=range:.*\n`).ReplaceAll(r.Body, nil)
		delete(r.Header, "Range")
	}}
	c.url = "rtsp://" + forward(t, server.rtsp, func(near, far net.Conn) {
		if c.tries.Add(1); c.off.Load() {
			return
		}
		c.open.Add(1)
		defer c.open.Add(-1)
		c.disconnected.Store(far, nil)
		live.copy(conn.NewConn(nil, near), conn.NewConn(bufio.NewReader(far), nil))
	}) + "/source/long.mp4"
	return c
}

func (c *camera) unplug() {
	c.off.Store(true)
	for socket := range c.disconnected.Range {
		_ = socket.(net.Conn).Close()
	}
}

func liveSourceIsShared(t *testing.T) {
	want, cam := pictures(t, long(t)), startCamera(t)
	d := serve(t, "", fmt.Sprintf("origins: [{prefix: door, origin: %q}]\n", cam.url))
	first := open(t, d.url("source/door"))
	if first.play("0-"); !strings.Contains(first.sdp, "a=range:npt=now-") {
		t.Errorf("the SDP is not that of a live stream:\n%s", first.sdp)
	}
	packets := first.until(3)

	// Latecomers start from the keyframe at 2 s, without waiting for the one at 4 s.
	late := open(t, d.url("source/door"))
	late.play("0-")
	samePictures(t, "a latecomer", decode(t, late.until(0.5))[:10], want[50:60])
	var small []*client
	joined := time.Now()
	for range 3 {
		small = append(small, open(t, d.url("240p/door")))
		small[len(small)-1].play("")
	}
	for _, c := range small {
		if n := len(decode(t, c.until(4.5))); n < 110 {
			t.Errorf("4.5 s of 240p have %d pictures", n)
		}
	}
	const block = 2.1 // they started from the last keyframe
	made, connections := d.metric("transcoded"), cam.open.Load()
	if watched := time.Since(joined).Seconds(); made > watched+block || connections != 1 {
		t.Errorf("%v s were transcoded in %.1f s, over %d connections; want each second once, over one", made, watched, connections)
	}
	samePictures(t, "source", decode(t, append(packets, first.until(6)...))[:140], want[:140])

	cam.unplug()
	before := cam.tries.Load()
	time.Sleep(3 * time.Second)
	if tries := cam.tries.Load() - before; tries < 3 || tries > 8 {
		t.Errorf("%d attempts to reconnect in 3 s", tries)
	}
	cam.off.Store(false)
	if n := len(decode(t, small[0].until(14))); n < 10 {
		t.Errorf("%d pictures came after the outage", n)
	}
	for _, c := range append(small, first, late) {
		c.teardown()
	}
	eventually(t, "the camera to be left alone", func() bool { return cam.open.Load() == 0 })
	if cached := must(filepath.Glob(d.cache + "/*/*")); len(cached) > 0 {
		t.Errorf("the cache holds %v", cached)
	}
	again := open(t, d.url("door"))
	again.play("")
	samePictures(t, "a viewer after all had left", decode(t, again.until(1))[:20], want[:20])
}

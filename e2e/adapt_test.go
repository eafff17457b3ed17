package e2e

import (
	"net"
	"slices"
	"sync/atomic"
	"testing"
	"time"
)

// throttle returns an address that leads to a server at the given bits a second.
func throttle(t testing.TB, server string, rate *atomic.Int64) string {
	return forward(t, server, func(near, far net.Conn) {
		buffer := make([]byte, 4096)
		for free := time.Now(); ; {
			n, err := far.Read(buffer)
			if idle := time.Now().Add(-50 * time.Millisecond); free.Before(idle) {
				free = idle
			}
			free = free.Add(time.Duration(int64(n) * 8 * int64(time.Second) / rate.Load()))
			time.Sleep(time.Until(free))
			if _, failed := near.Write(buffer[:n]); err != nil || failed != nil {
				return
			}
		}
	})
}

// screen is a player that shows each picture in its time, or stops until it comes.
type screen struct {
	zero    time.Time // when the title's start is shown
	longest time.Duration
	shown   []float64
}

func (s *screen) arrive(pts float64) {
	const startsAfter = 500 * time.Millisecond
	at := time.Duration(pts * float64(time.Second))
	if s.zero.IsZero() {
		s.zero = time.Now().Add(startsAfter - at)
	}
	if late := time.Since(s.zero.Add(at)); late > 0 {
		s.zero, s.longest = s.zero.Add(late), max(s.longest, late)
	}
	s.shown = append(s.shown, pts)
}

// checkEveryMomentOnce checks that times are those of consecutive pictures.
func checkEveryMomentOnce(t testing.TB, times []float64) {
	t.Helper()
	slices.Sort(times)
	for i := 1; i < len(times); i++ {
		if gap := times[i] - times[i-1]; gap < 0.039 || gap > 0.06 {
			t.Errorf("the picture at %.3f s follows that at %.3f s", times[i], times[i-1])
		}
	}
}

// busy lasts two minutes, and needs a link of 2.6 Mb/s.
func busy(t testing.TB, channels string) string {
	piece := generate(t, "busy"+channels+".mp4", "s=640x360:r=25,noise=alls=12:allf=t", 4, h264AAC+"-g 50 -b:v 2300k -maxrate 2300k -bufsize 1M -ac "+channels)
	return made(t, "busy-long"+channels+".mp4", "-stream_loop", "29", "-i", piece, "-c:v", "copy", "-c:a", "copy")
}

func adaptsToItsLink(t *testing.T, channels string) {
	d := serve(t, library(t, busy(t, channels)), "")
	var rate atomic.Int64
	rate.Store(3_000_000)
	c := open(t, "rtsp://"+throttle(t, d.rtsp, &rate)+"/busy-long"+channels+".mp4")
	c.play("0-")
	var s screen
	var packets []packet
	watchUntil := func(done func() bool) (versions []string) {
		for !done() {
			if packets = append(packets, c.next()); packets[len(packets)-1].endsPicture() {
				s.arrive(c.pts(packets[len(packets)-1]))
			}
		}
		for _, entry := range d.logged("version changed") {
			versions = append(versions, entry["version"].(string))
		}
		return versions
	}
	lasts := func(d time.Duration) func() bool {
		end := time.Now().Add(d)
		return func() bool { return time.Now().After(end) }
	}
	if versions := watchUntil(lasts(7 * time.Second)); len(versions) > 0 {
		t.Fatalf("at 3 Mb/s it went to %v", versions)
	}
	rate.Store(700_000)
	if versions := watchUntil(lasts(18 * time.Second)); !slices.Equal(versions, []string{"240p"}) {
		t.Fatalf("at 700 kb/s it went to %v", versions)
	}
	rate.Store(3_000_000)
	// A trial whose blocks a busy machine made too slowly is repeated some 20 s later.
	timeout := lasts(70 * time.Second)
	watchUntil(func() bool { return timeout() || len(d.logged("version changed")) > 1 })
	risen := len(packets)
	versions := watchUntil(func() bool { return timeout() || hasLargePicture(packets[risen:]) })
	t.Logf("it went to %v, and stalled for at most %v", versions, s.longest)
	if timeout() || slices.Contains(versions[1:], "240p") || s.longest > time.Second {
		t.Error("want it to rise again, with no stall over 1 s")
	}
	checkEveryMomentOnce(t, slices.Sorted(slices.Values(s.shown))[:len(s.shown)-8])
	if n := len(decode(t, packets)); n < len(s.shown)-1 {
		t.Errorf("%d of %d pictures decode", n, len(s.shown))
	}
	// The title repeats itself, so its first seconds have all of the source's sound.
	source, foreign := map[string]bool{}, 0
	for _, p := range packets {
		if p.track == 1 && p.rtp != nil && c.pts(p) < 6 {
			source[string(p.rtp.Payload)] = true
		} else if p.track == 1 && p.rtp != nil && !source[string(p.rtp.Payload)] {
			foreign++
		}
	}
	if (foreign > 100) != (channels == "2") {
		t.Errorf("%d frames of sound are not the source's, of %s channels", foreign, channels)
	}
}

// hasLargePicture reports whether the last second of pictures has more bytes than 240p.
func hasLargePicture(packets []packet) bool {
	const pictures, bytes = 25, 70_000
	size, n := 0, 0
	for _, p := range slices.Backward(packets) {
		if p.endsPicture() {
			n++
		}
		if n > pictures {
			break
		} else if p.track == 0 && p.rtp != nil {
			size += len(p.rtp.Payload)
		}
	}
	return size > bytes
}

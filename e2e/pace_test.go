package e2e

import (
	"math"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/bluenviron/gortsplib/v5/pkg/base"
)

// playAt plays a range with Speed or Scale, and returns what was granted.
func (c *client) playAt(npt, header, factor string) float64 {
	c.t.Helper()
	return number(c.playWith(npt, header, factor).Header[header][0])
}

func speedAndScaleSetThePace(t *testing.T) {
	d := serve(t, library(t, long(t)), "burst: 0s\n")
	want := pictures(t, long(t))
	c := open(t, d.url("source/long.mp4"))
	took := func(f func()) float64 {
		began := time.Now()
		f()
		return time.Since(began).Seconds()
	}
	var packets []packet
	if granted := c.playAt("44-", "Speed", "4"); granted != 4 {
		t.Errorf("Speed is %v", granted)
	}
	if s := took(func() { packets = c.toEnd() }); s < 3.5 || s > 8 {
		t.Errorf("16 s at Speed 4 took %.1f s", s)
	}
	samePictures(t, "at Speed 4", decode(t, packets), want[44*25:])

	if granted := c.playAt("20-", "Scale", "8.000000"); granted != 8 {
		t.Errorf("Scale is %v", granted)
	}
	if s := took(func() { packets = c.until(20 + 24/8) }); s < 2.5 || s > 6 {
		t.Errorf("24 s at Scale 8 took %.1f s", s)
	}
	var keys []string
	for _, p := range packets {
		if p.track == 1 && p.rtp != nil {
			t.Fatal("fast forward has sound")
		} else if p.endsPicture() {
			keys = append(keys, want[int(math.Round(25*(20+8*(c.pts(p)-20))))])
		}
	}
	if samePictures(t, "at Scale 8", decode(t, packets), keys); len(keys) < 4 || len(keys) > 13 {
		t.Errorf("24 s have %d keyframes", len(keys))
	}

	// As VLC does: another scale, without a pause or a range.
	if granted := c.playAt("", "Scale", "1"); granted != 1 || c.start < 42 || c.start > 56 {
		t.Fatalf("it goes on from %v s at Scale %v", c.start, granted)
	}
	samePictures(t, "after fast forward", decode(t, c.until(c.start+1))[:20], want[int(25*c.start):][:20])
	if granted := c.playAt("", "Scale", "-2"); granted != 1 {
		t.Errorf("backwards is answered with Scale %v", granted)
	}
}

func TestSpeedIsChargedToAdmission(t *testing.T) {
	t.Parallel()
	d := serve(t, library(t, long(t)), "", "--max-bandwidth", "1500kbit") // two and a half viewers
	c := open(t, d.url("source/long.mp4"))
	if granted := c.playAt("0-", "Speed", "8"); granted != 2 {
		t.Errorf("Speed is %v, want the 2 that fits", granted)
	}
	other := dial(t, c.url)
	other.want(base.StatusNotEnoughBandwidth, other.describe())
	c.play("")
	open(t, c.url)
}

func TestOtherWaysToConnect(t *testing.T) {
	t.Parallel()
	d, want := serve(t, library(t, small(t)), unpaced), pictures(t, small(t))
	url := d.url("source/small.mp4")
	samePictures(t, "tunnelled in HTTP", pictures(t, record(t, from("http", url))), want)
	samePictures(t, "a seek in the tunnel", pictures(t, record(t, from("http", url, after("6.5")...))), want[6*25:])
	samePictures(t, "pictures alone", pictures(t, record(t, from("tcp", url, "-allowed_media_types", "video"))), want)
	sound := ffmpeg(t, append(from("tcp", url, "-allowed_media_types", "audio"), "-ac", "1", "-f", "u8", "-")...)
	if math.Abs(float64(len(sound))/sampleRate-12) > 0.1 {
		t.Errorf("sound alone has %d samples, want twelve seconds", len(sound))
	}

	l, err := net.Listen("tcp", "[::1]:0")
	if err != nil {
		t.Skipf("no IPv6 here: %v", err)
	}
	check(t, l.Close())
	six := serve(t, library(t, small(t)), "burst: 8s\n", "--rtsp", "[::1]:0")
	chained := serve(t, strings.TrimSuffix(six.url("source/"), "/"), unpaced)
	samePictures(t, "UDP over IPv6", pictures(t, record(t, from("udp", six.url("source/small.mp4")))), want)
	_, packets := view(t, chained.url("small.mp4"), "6-")
	samePictures(t, "an origin on IPv6", decode(t, packets), want[6*25:])
}

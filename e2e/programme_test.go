package e2e

import (
	"fmt"
	"math"
	"net/http"
	"os"
	"slices"
	"testing"
	"time"

	"github.com/bluenviron/gortsplib/v5/pkg/base"

	"github.com/transcache/transcache/internal/api"
)

func (d *daemon) compose(wish string, fields ...string) api.Programme {
	d.t.Helper()
	return parsed[api.Programme](d.want(http.StatusOK, http.MethodPost, "/api/v1/programmes", wish, fields...).body)
}

// pictureTimes returns when the pictures in packets are shown, in order.
func (c *client) pictureTimes(packets []packet) (times []float64) {
	for _, p := range packets {
		if p.endsPicture() {
			times = append(times, c.pts(p))
		}
	}
	slices.Sort(times)
	return times
}

func TestAProgrammeJoinsTitlesOfAnyShape(t *testing.T) {
	t.Parallel()
	upright := generate(t, "upright.webm", "s=120x200:r=30", 6, "-c:v libvpx -deadline realtime -g 45 -ar 24000 -ac 1 -c:a libopus")
	silent := generate(t, "silent.mkv", "s=160x120:r=15", 6, "-c:v libx264 -preset veryfast -an")
	dir, index := library(t, tiny(t), upright, silent), t.TempDir()
	d := serve(t, dir, unpaced, "--index-dir", index)
	p := d.compose(`{"titles": ["silent.mkv", "tiny.mp4", "upright.webm"], "max_seconds": 13, "version": "240p"}`)
	var titles []string
	var total float64
	for _, item := range p.Items {
		titles, total = append(titles, item.Title), total+item.End-item.Start
	}
	if total > 13+1e-9 || total < 11 || math.Abs(total-p.Seconds) > 1e-6 || fmt.Sprint(slices.Compact(titles)) != "[silent.mkv tiny.mp4 upright.webm]" {
		t.Fatalf("%v s of %+v", total, p)
	}

	c := open(t, p.RTSP)
	c.play("0-")
	packets := c.toEnd()
	times, whole := c.pictureTimes(packets), decode(t, packets)
	for i := 1; i < len(times); i++ {
		if gap := times[i] - times[i-1]; gap < 0.001 || gap > 0.1 {
			t.Errorf("the picture at %.3f s follows that at %.3f s", times[i], times[i-1])
		}
	}
	if last := times[len(times)-1]; len(whole) != len(times) || last >= total || last < total-0.1 {
		t.Errorf("%d of %d pictures decode, and the last is at %v s", len(whole), len(times), last)
	}
	if sizes := slices.Compact(probe(t, "frame=width", "-select_streams", "v", p.HLS)); len(sizes) != 1 {
		t.Errorf("the pictures' widths are %v", sizes)
	}
	if w := watch(t, []string{"-i", p.HLS}); w.soundGap > 0.001 || math.Abs(float64(len(w.tone))/sampleRate-total) > 0.1 {
		t.Errorf("the sound has %d samples, and a gap of %v s", len(w.tone), w.soundGap)
	}
	if copies := d.metric("origin_bytes") / (fileSize(tiny(t)) + fileSize(upright) + fileSize(silent)); copies > 1.1 {
		t.Errorf("indexing and playing cost the origin %.2f copies", copies)
	}

	// Its URL outlasts a restart, and it is sought in with nothing cached.
	d.stop()
	d = serve(t, dir, unpaced+"revalidate: 0s\n", "--index-dir", index)
	for _, at := range []float64{total - 1.5, total / 2, 0} {
		c = open(t, d.url("source/"+p.Title))
		c.play(fmt.Sprint(at, "-"))
		packets = c.toEnd()
		got := c.pictureTimes(packets)
		if c.teardown(); c.start > at+0.07 || c.start < at-6 || len(decode(t, packets)) != len(got) || math.Abs(got[0]-times[len(times)-len(got)]) > 0.001 {
			t.Errorf("a seek to %v s starts at %v s, with %d pictures", at, c.start, len(got))
		}
	}
	check(t, os.Chtimes(dir+"/tiny.mp4", time.Time{}, time.Now().Add(time.Hour)))
	c = dial(t, c.url)
	c.want(base.StatusNotFound, c.describe())
	contains(t, d.awaitLog("refused", 1)[0]["error"].(string), "has changed since the programme was composed")
}

func TestAProgrammeTakesItsTitlesCachedBlocks(t *testing.T) {
	t.Parallel()
	d := serve(t, library(t, tiny(t)), unpaced)
	_, packets := view(t, d.url("240p/tiny.mp4"), "0-")
	d.settle()
	made := d.metric("transcoded")
	p := d.compose(`{"titles": ["tiny.mp4"], "max_seconds": 60, "version": "240p"}`)
	watch(t, from("tcp", p.RTSP)).checkInStep(t, 12)
	own, same := decode(t, packets), 0
	for i, picture := range pictures(t, p.HLS) {
		if picture == own[i] {
			same++
		}
	}
	// Only blocks in which an item ends are encoded again.
	if more := d.metric("transcoded") - made; same < 200 || more > 4 {
		t.Errorf("%d pictures are the title's own 240p, and %.1f s were transcoded", same, more)
	}
}

func TestAProgrammeKeepsWithinItsBytesAndBattery(t *testing.T) {
	t.Parallel()
	noisy := generate(t, "noisy.mp4", "s=426x240:r=25,noise=alls=60:allf=t", 8, h264AAC+"-preset ultrafast -g 50 -crf 30")
	d := serve(t, library(t, noisy), unpaced)
	for _, most := range []int{20_000, 150_000} {
		p := d.compose(fmt.Sprintf(`{"titles": ["noisy.mp4"], "max_seconds": 8, "version": "240p", "max_bytes": %d}`, most))
		_, packets := view(t, p.RTSP, "0-")
		sent := 0
		for _, packet := range packets {
			if packet.rtp != nil {
				sent += packet.rtp.MarshalSize()
			}
		}
		if sent > most || sent < most/5 || p.Bytes > int64(most) {
			t.Errorf("%d bytes were sent of %d: %+v", sent, most, p)
		}
	}
	if p := d.compose(`{"titles": ["noisy.mp4"], "max_seconds": 8, "version": "phone", "battery_seconds": 3}`); p.BatterySeconds > 3 || p.Seconds > 5 || p.Version != "360p" {
		t.Errorf("with three seconds of battery: %+v", p)
	}
	for wish, cause := range map[string]string{
		`"max_seconds": 0.2`:                            "impossible budget: the least that can be shown takes 1s",
		`"max_seconds": -1`:                             "impossible budget",
		`"max_seconds": 5, "max_bytes": 100`:            "impossible budget",
		`"max_seconds": 5, "battery_seconds": 0`:        "impossible budget",
		`"max_seconds": 5, "interests": {"weather": 1}`: `unknown concept \"weather\"`,
		`"max_seconds": 5, "version": "8k"`:             "not one of",
		`"max_seconds": 5, "titles": []`:                "titles must name",
		`"max_seconds": "5"`:                            "max_seconds",
	} {
		contains(t, d.want(http.StatusBadRequest, http.MethodPost, "/api/v1/programmes", `{"titles": ["noisy.mp4"], `+wish+"}").body, cause)
	}
	contains(t, d.want(http.StatusNotFound, http.MethodPost, "/api/v1/programmes", `{"titles": ["gone.mp4"], "max_seconds": 5}`).body, "gone.mp4")
}

func TestAProgrammeFollowsInterestsAndIsAdmitted(t *testing.T) {
	t.Parallel()
	index := t.TempDir()
	dir := library(t, magazine(t, "monday.mkv", "Match", "Test card", "Météo"), magazine(t, "tuesday.mp4", "Météo", "Match", "Test card", "Match"))
	indexing(t, index, "train", dir+"/monday.mkv")
	d := serve(t, dir, "", "--index-dir", index, "--max-cpu", "0.0001")
	p := d.compose(`{"titles": ["tuesday.mp4"], "max_seconds": 7, "interests": {"match": 1}}`)
	if got := fmt.Sprint(p.Items); got != "[{tuesday.mp4 3 6 whole Match 0 0} {tuesday.mp4 9 12 whole Match 3 0}]" {
		t.Errorf("the items are %s", got)
	}
	c := dial(t, p.RTSP)
	c.want(base.StatusServiceUnavailable, c.describe())
	d.run("warm", p.Title)
	open(t, p.RTSP)
}

func TestAnnouncedTitlesStayCached(t *testing.T) {
	t.Parallel()
	for policy, want := range map[string]string{"nccs": "exact", "auto": "exact", "lru": "miss"} {
		d := serve(t, copies(t, tiny(t), 4), unpaced, "--policy", policy, "--cache-size", "2200kB")
		d.compose(`{"titles": ["0.mp4"], "max_seconds": 60, "version": "source"}`)
		for _, title := range []string{"1.mp4", "2.mp4", "3.mp4"} {
			view(t, d.url(title), "0-")
		}
		if got, _ := view(t, d.url("0.mp4"), "9-"); got != want {
			t.Errorf("under %s, what a programme announced is a %s", policy, got)
		}
	}
}

const tiers = `users: [{name: rich, password: a, tier: paying}, {name: poor, password: b, tier: free}]
ladder:
  - {name: mid, short_side: 1080, video_bitrate: 2Mbit, audio_bitrate: 96kbit, smoothing: saliency}
  - {name: base, short_side: 1080, video_bitrate: 1Mbit, audio_bitrate: 48kbit, smoothing: blur}
classes: [{name: all, version: mid}]
default_class: all
`

func TestWhoPaysGetsTheBestAndOthersWhatIsCached(t *testing.T) {
	t.Parallel()
	d := serve(t, library(t, tiny(t)), unpaced+tiers)
	d.run("warm", "tiny.mp4", "--versions", "base")
	for i, c := range [][]string{{"rich", "a", "source"}, {"poor", "b", "base"}} {
		open(t, d.url("tiny.mp4"), "Authorization", basic(c[0], c[1])).teardown()
		p := d.compose(`{"titles": ["tiny.mp4"], "max_seconds": 3}`, "Authorization", basic(c[0], c[1]))
		if got := d.awaitLog("session", i+1)[i]["version"]; got != c[2] || p.Version != c[2] {
			t.Errorf("%s gets %s, and programmes in %s", c[0], got, p.Version)
		}
	}
	var sizes, qualities []float64
	for _, version := range []string{"mid", "base"} {
		file := record(t, from("tcp", "rtsp://rich:a@"+d.rtsp+"/"+version+"/tiny.mp4"))
		sizes, qualities = append(sizes, fileSize(file)/fileSize(tiny(t))), append(qualities, psnr(t, file, tiny(t), "192:108"))
	}
	if sizes[0] > 0.5 || sizes[1] > sizes[0]/2 || qualities[0] < qualities[1]+5 {
		t.Errorf("mid and base have %.2f of the size, at %.1f dB", sizes, qualities)
	}
}

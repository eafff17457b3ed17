package soak

import (
	"context"
	"flag"
	"maps"
	"math"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"go.uber.org/goleak"

	"github.com/transcache/transcache/configs"
	"github.com/transcache/transcache/internal/soak/client"
	"github.com/transcache/transcache/internal/soak/player"
)

func TestMain(m *testing.M) {
	_ = flag.Set("test.parallel", "32") // the tests mostly wait
	goleak.VerifyTestMain(m)
}

// alone is one steady viewer, on a perfect link.
func alone(t *testing.T, url string) Config {
	title, err := client.ParseTarget(url)
	if err != nil {
		t.Fatal(err)
	}
	return Config{
		Titles: []client.Target{title}, Classes: []Class{{Name: "test", UserAgent: "test", Device: player.Device{Buffer: time.Second}}},
		Viewers: 1, Steady: true, Duration: time.Second, ThinkTime: time.Second, Timeout: 20 * time.Second,
	}
}

func TestFaultsAreFound(t *testing.T) {
	t.Parallel()
	key := frame(0, 0, keyframe)
	for name, test := range map[string]struct {
		server mock
		faults player.Faults
		midGOP int64
	}{
		"none":           {mock{media: frames(9)}, player.Faults{}, 0},
		"gap":            {mock{media: key + frame(4, 40, delta)}, player.Faults{LostPackets: 3}, 0},
		"repeat":         {mock{media: key + key}, player.Faults{MisorderedPackets: 1}, 0},
		"not RTP":        {mock{media: interleaved(6, "not RTP at all") + key}, player.Faults{MalformedPackets: 1}, 0},
		"time runs back": {mock{media: key + frame(1, -5000, delta)}, player.Faults{TimestampJumps: 1}, 0},
		"mid-GOP":        {mock{media: frame(0, 0, delta) + frame(1, 40, keyframe)}, player.Faults{KeyframeNotFirst: 1}, 1},
		"mid-GOP, live":  {mock{live: true, media: frame(0, 0, delta) + frame(1, 40, keyframe)}, player.Faults{}, 1},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r := Run(t.Context(), alone(t, test.server.start(t)))
			if r.Faults != test.faults || r.MidGOPStarts != test.midGOP || len(r.Failures) > 0 || r.PeakViewers != 1 {
				t.Errorf("%+v", r)
			}
			if !slices.ContainsFunc(r.Delays, func(d Delay) bool { return d.Class == "test" && d.Cache == "exact" && d.Count == 1 }) {
				t.Errorf("delays: %+v", r.Delays)
			}
		})
	}
}

func TestARunEndsWhateverTheServerDoes(t *testing.T) {
	t.Parallel()
	for cause, server := range map[string]mock{
		"DESCRIBE: no answer within 2s":                     {answers: map[string]string{"DESCRIBE": ""}},
		"PLAY: no answer within 2s":                         {answers: map[string]string{"PLAY": "", "OPTIONS": "", "TEARDOWN": ""}},
		"SETUP: the server sent something that is not RTSP": {answers: map[string]string{"SETUP": "fine"}},
		"SETUP: the server chose another transport":         {answers: map[string]string{"SETUP": "200 OK\r\nTransport: RTP/AVP"}},
		"no media within 2s":                                {},
		"no whole keyframe within 2s":                       {media: frame(0, 0, delta)},
		"the media stopped for 2s":                          {media: frames(1)},
		"the server closed the connection":                  {media: frames(1), hangUp: true},
		"the server ended the stream early":                 {media: frames(1) + interleaved(7, "\x81\xcb\x00\x01ssrc")},
	} {
		t.Run(cause, func(t *testing.T) {
			t.Parallel()
			config := alone(t, server.start(t))
			config.Duration, config.Timeout = time.Minute, 2*time.Second
			if r := Run(t.Context(), config); !maps.Equal(r.Failures, map[string]int64{cause: 1}) {
				t.Errorf("failures: %v", r.Failures)
			}
		})
	}
}

func TestAWaitOutlastsTheRunAndAStallIsCounted(t *testing.T) {
	t.Parallel()
	config := alone(t, mock{}.start(t))
	config.Timeout = 1500 * time.Millisecond
	if r := Run(t.Context(), config); r.Errors() != 1 || len((Thresholds{}).Check(&r)) != 1 {
		t.Errorf("a server that sends nothing: %+v", r)
	}
	config = alone(t, mock{media: frame(0, 0, keyframe) + frame(1, 40, delta)}.start(t))
	config.Classes[0].Buffer, config.Duration = 0, 2*time.Second
	if r := Run(t.Context(), config); r.Stalls != 1 || r.StallSeconds == 0 {
		t.Errorf("a server that sends two frames: %+v", r)
	}
}

func TestRefusalsAreCountedByStatusAndHeeded(t *testing.T) {
	t.Parallel()
	config := alone(t, mock{answers: map[string]string{"PLAY": "503 Busy\r\nRetry-After: 60"}}.start(t))
	config.Viewers, config.Steady, config.Duration = 3, false, 2*time.Second
	if r := Run(t.Context(), config); !maps.Equal(r.Refusals, map[int]int64{503: 3}) || r.Errors() != 0 || r.PeakViewers != 0 {
		t.Errorf("%+v", r)
	}
}

func TestViewersSayWhatTheyShouldAndAnInterruptedRunReports(t *testing.T) {
	t.Parallel()
	for name, test := range map[string]struct {
		live, steady bool
		until        func(heard map[string]int) bool
		pauses       bool
	}{
		"keep-alives and reports": {false, true, func(h map[string]int) bool { return h["OPTIONS"] > 1 && h["RTCP"] > 0 }, false},
		"live":                    {true, false, func(h map[string]int) bool { return h["TEARDOWN"] > 20 }, false},
		"recorded":                {false, false, func(h map[string]int) bool { return h["TEARDOWN"] > 20 }, true},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			var mu sync.Mutex
			heard := map[string]int{}
			config := alone(t, mock{live: test.live, media: frames(30), heard: func(method string) {
				mu.Lock()
				defer mu.Unlock()
				heard[method]++
			}}.start(t))
			ctx, interrupt := context.WithCancel(t.Context())
			defer interrupt()
			config.Steady, config.Duration, config.ThinkTime = test.steady, 20*time.Second, 5*time.Millisecond
			config.Progress = func(Moment) {
				mu.Lock()
				defer mu.Unlock()
				if test.until(heard) {
					interrupt()
				}
			}
			r := Run(ctx, config)
			mu.Lock()
			defer mu.Unlock()
			if !r.Interrupted || r.PayloadBytes == 0 || len(r.Failures) > 0 || heard["TEARDOWN"] == 0 {
				t.Errorf("heard %v: %+v", heard, r)
			}
			if heard["PAUSE"] > 0 != test.pauses || r.Pauses > 0 != test.pauses || r.Overall(KindSeek).Count > 0 != test.pauses {
				t.Errorf("heard %v: %+v", heard, r)
			}
		})
	}
}

func TestUserAgentsSelectTheirClasses(t *testing.T) {
	rules := configs.Default().Classes
	if len(rules) != len(Classes()) {
		t.Errorf("%d classes for the daemon's %d", len(Classes()), len(rules))
	}
	for _, class := range Classes() {
		i := slices.IndexFunc(rules, func(rule configs.Class) bool {
			return len(rule.UserAgents) > 0 && regexp.MustCompile("(?i)"+strings.Join(rule.UserAgents, "|")).MatchString(class.UserAgent)
		})
		if i < 0 && class.Bandwidth == 0 || i >= 0 && rules[i].Name != class.Name {
			t.Errorf("%s matches rule %d", class.Name, i)
		}
	}
}

func TestTitlesAreChosenByZipf(t *testing.T) {
	config := alone(t, "rtsp://h/first")
	config.Titles, config.Skew = slices.Concat(config.Titles, alone(t, "rtsp://h/second").Titles), 2
	c, random, first := newCrowd(config), rand.New(rand.NewPCG(1, 2)), 0
	for range 10_000 {
		if c.chooseTitle(random) == config.Titles[0] {
			first++
		}
	}
	if first < 7800 || first > 8200 {
		t.Errorf("the first title was chosen %d times, want about 8000", first)
	}
}

func TestPercentilesAreAtMostOnePercentHigh(t *testing.T) {
	var h histogram
	for ms := range 1000 {
		h.add(time.Duration(ms+1) * time.Millisecond)
	}
	p := h.percentiles()
	for want, got := range map[float64]float64{0.5: p.P50, 0.95: p.P95, 0.99: p.P99, 1: p.Max} {
		if math.Abs(got/want-1.005) > 0.00501 {
			t.Errorf("got %g, want %g", got, want)
		}
	}
}

func TestServerTextIsFewAndPrintable(t *testing.T) {
	counts := map[string]int64{}
	for i := range 1000 {
		if label := countLabel(counts, "\x1b"+strings.Repeat("x", i)); strings.Contains(label, "\x1b") {
			t.Fatalf("%q", label)
		}
	}
	if len(counts) > 21 || total(counts) != 1000 {
		t.Error(counts)
	}
}

func TestThresholds(t *testing.T) {
	r := &Result{
		Counts:   player.Counts{Stalls: 1, Faults: player.Faults{LostPackets: 1}},
		Refusals: map[int]int64{404: 1, 503: 2}, Failures: map[string]int64{"x": 1},
		Delays: []Delay{{Kind: KindStart, Class: All, Cache: All, Count: 1, Keyframe: Percentiles{P95: 0.25}}},
	}
	met := Thresholds{Start: new(250 * time.Millisecond), Stalls: new(uint(1)), Refusals: new(uint(3)), Errors: new(uint(2))}
	if got := met.Check(r); len(got) > 0 {
		t.Error(got)
	}
	want := []string{
		"no seek was measured", "start p95: 250.0 ms, over the limit of 200ms",
		"stalls: 1, over the limit of 0", "refusals: 3, over the limit of 2", "errors: 2, over the limit of 1",
	}
	if diff := cmp.Diff(want, Thresholds{new(200 * time.Millisecond), new(time.Hour), new(uint(0)), new(uint(2)), new(uint(1))}.Check(r)); diff != "" {
		t.Error(diff)
	}
}

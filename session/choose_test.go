package session

import (
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/transcache/transcache/configs"
	"github.com/transcache/transcache/media"
)

// testLadder is of a title that must be transcoded even for source.
type testLadder struct{}

func (testLadder) Versions() []media.Version {
	return []media.Version{{}, {Names: []string{"source", "720p"}}, {Names: []string{"480p"}}, {Names: []string{"360p"}}, {Names: []string{"240p"}}}
}

func (testLadder) Bitrate(v int) float64 { return []float64{100, 2000, 1000, 600, 300}[v] }

func (testLadder) CachedAt(v int, _ time.Duration) bool { return v >= 3 }

func TestAFreeViewerGetsTheBestThatIsCached(t *testing.T) {
	if got := (wish{version: "source", auto: true, tier: configs.Free}).candidates(testLadder{}, 0); !slices.Equal(got, []int{3, 1, 2, 4}) {
		t.Errorf("got %v", got)
	}
}

func TestVersionsAreOfferedInOrder(t *testing.T) {
	config := configs.Default()
	lowlink := slices.IndexFunc(config.Classes, func(c configs.Class) bool { return c.Name == "lowlink" })
	config.Classes[lowlink].Networks = []netip.Prefix{netip.MustParsePrefix("127.8.0.0/16")}
	g := &settings{config: config, classes: newClasses(config)}
	for _, tc := range []struct {
		request Request
		title   string
		want    []int
	}{
		{Request{Path: "a/b.mp4", UserAgent: "Lavf"}, "a/b.mp4", []int{1, 2, 3, 4}},
		{Request{Path: "360p"}, "360p", []int{1, 2, 3, 4}},
		{Request{Path: "720p/a", Bandwidth: 1}, "a", []int{1}},
		{Request{Path: "tablet/a", UserAgent: "iPhone"}, "a", []int{2}},
		{Request{Path: "auto/a", UserAgent: "IPHONE"}, "a", []int{3, 4, 2, 1}},
		{Request{Path: "a", UserAgent: "iPhone", Bandwidth: 1000}, "a", []int{3, 4, 2}},
		{Request{Path: "a", Bandwidth: 1}, "a", []int{4}},
		{Request{Path: "a", Address: netip.MustParseAddrPort("[::ffff:127.8.0.1]:1")}, "a", []int{4, 3, 2, 1}},
	} {
		w, title := g.readPath(tc.request)
		if got := w.candidates(testLadder{}, tc.request.Bandwidth); title != tc.title || !slices.Equal(got, tc.want) {
			t.Errorf("%+v: got %q in %v, want %q in %v", tc.request, title, got, tc.title, tc.want)
		}
	}
}

func TestAPayingViewerGetsTheBest(t *testing.T) {
	if got := (wish{version: "360p", auto: true, tier: configs.Paying}).candidates(testLadder{}, 0); !slices.Equal(got, []int{1, 2, 3, 4}) {
		t.Errorf("got %v", got)
	}
}

package upstream

import (
	"net/url"
	"slices"
	"testing"
	"time"

	"github.com/bluenviron/gortsplib/v5/pkg/base"

	"github.com/transcache/transcache/media"
)

func TestClock(t *testing.T) {
	const ms = time.Millisecond
	for name, tc := range map[string]struct {
		clock      clock
		timestamps []uint32
		want       []time.Duration
	}{
		"wraps and reorders":   {clock{scale: 1, announced: new(uint32(1<<32 - 90))}, []uint32{1<<32 - 90, 7110, 3510}, []time.Duration{0, 80 * ms, 40 * ms}},
		"starts after the cue": {clock{scale: 1, start: 4000 * ms, announced: new(uint32(100))}, []uint32{1000}, []time.Duration{4010 * ms}},
		"has no RTP-Info":      {clock{scale: 1, start: 4000 * ms}, []uint32{555, 4155}, []time.Duration{4000 * ms, 4040 * ms}},
		"is GStreamer's":       {clock{scale: 2, start: 4000 * ms, announced: new(uint32(100))}, []uint32{360100, 361900}, []time.Duration{4000 * ms, 4040 * ms}},
	} {
		tc.clock.rate = 90000
		var got []time.Duration
		for _, timestamp := range tc.timestamps {
			got = append(got, tc.clock.pts(timestamp))
		}
		if !slices.Equal(got, tc.want) {
			t.Errorf("a clock that %s gives %v, want %v", name, got, tc.want)
		}
	}
}

func TestClippedPicturesAreDropped(t *testing.T) {
	// Each picture is a letter, in capitals for a keyframe, and a time.
	for sent, want := range map[string]string{"A0b1": "A0b1", "A0b0c0d3": "A0d3", "A0b0c0D1": "D1", "A0B1": "A0B1"} {
		r := &reader{client: &client{described: &described{formats: media.Formats{Video: &media.VideoFormat{}}}}}
		for picture := range slices.Chunk([]byte(sent), 2) {
			r.ready = append(r.ready, media.Frame{Key: picture[0] < 'a', PTS: time.Duration(picture[1]), Data: picture})
		}
		var got []byte
		err := r.dropClipped()
		for _, f := range r.ready {
			got = append(got, f.Data...)
		}
		if err != nil || string(got) != want {
			t.Errorf("%s becomes %s, %v; want %s", sent, got, err, want)
		}
	}
}

func TestRedirectsStayOnTheOriginAndEnd(t *testing.T) {
	from := &url.URL{Scheme: "rtsp", Host: "origin:554", Path: "/lib"}
	confine := confineRedirects(from)
	for i, tc := range []struct {
		to       string
		followed bool
	}{{"rtsp://origin:554/lib/b", true}, {"rtsp://other:554/lib/b", false}, {"rtsp://origin:554/lib/c", true}, {"rtsp://origin:554/lib/d", false}} {
		r := &base.Response{Header: base.Header{"Location": {tc.to}}}
		if confine(r); (len(r.Header["Location"]) > 0) != tc.followed {
			t.Errorf("redirect %d to %s: followed is %v", i, tc.to, !tc.followed)
		}
	}
}

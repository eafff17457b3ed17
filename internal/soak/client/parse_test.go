package client

import (
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
)

const gstSDP = "v=0\r\ns=Session\r\na=control:*\r\na=range:npt=now-8.5\r\n" +
	"m=audio 0 RTP/AVP 0\r\na=control:rtsp://other/a/stream=1\r\n" +
	"m=application 0 RTP/AVP 107\r\na=control:stream=2\r\n" +
	"m=video 0 RTP/AVP 96\r\na=rtpmap:96 h265/90000\r\na=control:stream=0\r\n"

func TestTargetKeepsCredentialsApart(t *testing.T) {
	for text, want := range map[string][3]string{
		"rtsp://h/a b?x=1 2":         {"rtsp://h/a%20b?x=1%202", "h:554", ""},
		"RTSPS://u:p%40@[::1]/a":     {"rtsps://[::1]/a", "[::1]:322", "p@"},
		"rtsp://u:s@e#c%ret@h:8554/": {"rtsp://h:8554/", "h:8554", "s@e#c%ret"},
	} {
		target, err := ParseTarget(text)
		password, _ := target.login.Password()
		if got := [3]string{target.String(), target.address, password}; err != nil || got != want {
			t.Errorf("%s: got %q, %v; want %q", text, got, err, want)
		}
	}
	for _, text := range []string{"u:secret@h", "http://u:secret@h", "rtsp://u:1/secret@h", "rtsp://u:secret@", "rtsp://u:secret", "rtsp://u:secret@h/%"} {
		if _, err := ParseTarget(text); err == nil || strings.Contains(err.Error(), "secret") {
			t.Errorf("%s: got %v, want an error without the password", text, err)
		}
	}
}

func FuzzTarget(f *testing.F) {
	f.Add("rtsp://u:p@h:1/a?b c")
	f.Add("rtsps://u:@#%@[::1]")
	f.Fuzz(func(t *testing.T, text string) {
		if target, _ := ParseTarget(text); strings.ContainsAny(target.String(), "@ \r\n") {
			t.Errorf("%q is not safe to print or send", target)
		}
	})
}

func TestDescription(t *testing.T) {
	got, err := parseSDP(gstSDP, "rtsp://h/a/")
	want := Description{8500 * time.Millisecond, []Track{
		{true, "H265", 90000, "rtsp://h/a/stream=0"}, {false, "", 8000, "rtsp://other/a/stream=1"},
	}, "rtsp://h/a/"}
	if diff := cmp.Diff(want, got, cmp.AllowUnexported(Description{}, Track{})); err != nil || diff != "" {
		t.Error(err, diff)
	}
	for text, want := range map[string]time.Duration{
		"npt=0-": 0, "npt=now-": 0, "clock=19961108T142300Z-": 0, "npt=0-NaN": 0, "npt=0-1:01:01.5": 3661500 * time.Millisecond,
	} {
		if _, end, _ := parseRange(text); end != want {
			t.Errorf("%s ends at %v, want %v", text, end, want)
		}
	}
	if got := resolve("rtsp://h/a?k=v", "trackID=1"); got != "rtsp://h/a?k=v/trackID=1" {
		t.Errorf("a control after a query is %s", got)
	}
}

func FuzzSDP(f *testing.F) {
	f.Add(gstSDP)
	f.Add("m=video\na=control:a b\rc\na=rtpmap: /0\na=range:npt=1e99-inf")
	f.Fuzz(func(t *testing.T, text string) {
		d, _ := parseSDP(text, "rtsp://h/a")
		for _, track := range d.Tracks {
			if d.Duration < 0 || track.ClockRate <= 0 || strings.ContainsAny(track.url+d.url, " \r\n") {
				t.Errorf("unusable: %+v", d)
			}
		}
	})
}

func TestStartsAreMatchedByURL(t *testing.T) {
	tracks := []Track{{url: "rtsp://h/a,b/t=0"}, {url: "rtsp://h/a,b/t=1"}}
	got := parseStarts("url=t=1;rtptime=7, url=rtsp://alias/a,b/t=0;seq=5;rtptime=6", tracks)
	if diff := cmp.Diff([]Start{{5, 6, true, true}, {0, 7, false, true}}, got); diff != "" {
		t.Error(diff)
	}
}

func FuzzHeaderValues(f *testing.F) {
	f.Add("url=rtsp://h/t=0;seq=1;rtptime=2")
	f.Add("255")
	f.Add("4-5")
	f.Add("npt=0:01:02.5-99")
	f.Fuzz(func(t *testing.T, text string) {
		if starts := parseStarts(text, []Track{{url: "t=0"}}); len(starts) != 1 {
			t.Errorf("%d starts for one track", len(starts))
		}
		if pair, ok := parsePair(text, 8); ok && max(pair[0], pair[1]) > 255 {
			t.Errorf("channels %v", pair)
		}
		if start, end, _ := parseRange(text); min(start, end) < 0 {
			t.Errorf("range from %v to %v", start, end)
		}
	})
}

// The example is that of RFC 2069, 2.4, as corrected by its erratum.
func TestDigestIsPreferredAndAnswered(t *testing.T) {
	c := chooseChallenge([]string{
		`Basic realm="x"`, `Digest algorithm=SHA-512-256, nonce="1"`,
		`Digest realm="testrealm@host.com", nonce="dcd98b7102dd2f0e8b11d0f600bfb0c093", opaque="a,b"`,
	})
	got := c.answer(url.UserPassword("Mufasa", "CircleOfLife"), "GET", "/dir/index.html")
	if !strings.HasSuffix(got, `opaque="a,b", response="1949323746fe6a43ef61f9606e7febea"`) {
		t.Error(got)
	}
}

func TestDigestCountsItsUses(t *testing.T) {
	c := chooseChallenge([]string{`Digest realm="r", nonce="n", qop="auth,auth-int"`})
	for _, count := range []string{"00000001", "00000002"} {
		got := parseFields(c.answer(url.UserPassword("u", "p"), "PLAY", "/a"))
		if want := c.hash(c.hash("u:r:p"), "n", count, got["cnonce"], "auth", c.hash("PLAY:/a")); got["nc"] != count || got["response"] != want {
			t.Errorf("use %s: %v", count, got)
		}
	}
}

func FuzzChallenge(f *testing.F) {
	f.Add(`Digest realm="r", nonce=n, qop="auth", algorithm=SHA-256`)
	f.Add("Digest realm=\"a\rb")
	f.Add(`basic`)
	f.Fuzz(func(t *testing.T, text string) {
		c := chooseChallenge(message{header: "A: " + text}.all("A"))
		if c != nil && strings.ContainsAny(c.answer(url.UserPassword("u", "p"), "PLAY", "/"), "\r\n") {
			t.Error("the answer spans lines")
		}
	})
}

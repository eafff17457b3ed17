package rtsp

import (
	"bufio"
	"strings"
	"testing"
)

func TestTargetsAsPlayersSendThem(t *testing.T) {
	for target, want := range map[string]string{
		"rtsp://h/a%20b@%25%C3%A9.mp4":      "a b@%é.mp4",
		"rtsp://h/100% a#1.mp4/trackID=1":   "100% a#1.mp4",
		"RTSP://me:p@ss@[::1]:8554/a/b?c=d": "a/b",
		"rtsp://h":                          "",
	} {
		r, err := readRequest(bufio.NewReader(strings.NewReader("PLAY " + target + " RTSP/1.0\ncseq: 1\nContent-Length: 2\n\nab")))
		if err != nil {
			t.Fatalf("%s: %v", target, err)
		}
		if got, _ := splitControl(r.url); got != want || r.header("CSeq") != "1" || strings.Contains(r.url.String(), "p@ss") {
			t.Errorf("%s is read as %q at %s, want %q", target, got, r.url, want)
		}
	}
}

func FuzzReadRequest(f *testing.F) {
	f.Add("OPTIONS * RTSP/1.0\r\nCSeq: 1\r\n\r\n")
	f.Add("SETUP rtsp://u:p@h/a%2?x/trackID=1 RTSP/1.0\r\nRange: npt=1-\r\nScale: NaN\r\nContent-Length: 1\r\n\r\nx")
	f.Fuzz(func(t *testing.T, text string) {
		r, err := readRequest(bufio.NewReader(strings.NewReader(text)))
		if err != nil || r.url == nil {
			return
		}
		// The URL is echoed in headers.
		if echoed := contentBase(r.url); strings.ContainsAny(echoed, "\r\n") {
			t.Errorf("%q would break a header", echoed)
		}
		splitControl(r.url)
		playRange(r.header("Range"), 1e10)
	})
}

func FuzzReadBase64(f *testing.F) {
	f.Add("T1BUSU9OUw==\r\nKg==")
	f.Fuzz(func(t *testing.T, text string) {
		if data, err := readBase64(bufio.NewReader(strings.NewReader(text))); err == nil && (len(data) == 0 || len(data) > len(text)) {
			t.Errorf("%q gives %q", text, data)
		}
	})
}

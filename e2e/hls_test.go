package e2e

import (
	"math"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/bluenviron/gortsplib/v5/pkg/base"
)

// linked returns the paths that a playlist names, the initialisation segment first.
func (d *daemon) linked(playlist string, fields ...string) (paths []string) {
	d.t.Helper()
	for line := range strings.Lines(d.want(http.StatusOK, http.MethodGet, playlist, "", fields...).body) {
		line = strings.Trim(strings.TrimPrefix(line, "#EXT-X-MAP:URI="), "\"\n")
		if line != "" && line[0] != '#' {
			paths = append(paths, must(must(url.Parse(playlist)).Parse(line)).String())
		}
	}
	return paths
}

func TestHLSAndRTSPShareTheirBlocks(t *testing.T) {
	t.Parallel()
	d := serve(t, copies(t, tiny(t), 2), unpaced)
	samePictures(t, "source", pictures(t, d.web("/hls/source/0.mp4/index.m3u8")), pictures(t, tiny(t)))
	watch(t, []string{"-i", d.web("/hls/240p/0.mp4/index.m3u8")}).checkInStep(t, 12)
	d.awaitRest()
	fetched, made := d.metric("origin_bytes"), d.metric("transcoded")
	result, packets := view(t, d.url("240p/0.mp4"), "0-")
	if result != "exact" || d.metric("origin_bytes") != fetched || d.metric("transcoded") != made || math.Abs(made-12) > 0.1 {
		t.Errorf("after a browser's %.1f s of transcoding, RTSP gets a %s, or costs more", made, result)
	}
	samePictures(t, "240p both ways", decode(t, packets), pictures(t, d.web("/hls/240p/0.mp4/index.m3u8")))

	view(t, d.url("240p/1.mp4"), "0-")
	d.awaitRest()
	made = d.metric("transcoded")
	for _, segment := range slices.Backward(d.linked("/hls/lowlink/1.mp4/index.m3u8")[1:]) {
		a := d.want(http.StatusOK, http.MethodGet, segment, "")
		if a.header.Get("X-Cache") != "exact" || a.header.Get("Cache-Control") != "public, max-age=31536000, immutable" || d.metric("transcoded") != made {
			t.Errorf("after RTSP, %s has %v", segment, a.header)
		}
	}
}

func TestHLSSegmentsAreImmutable(t *testing.T) {
	t.Parallel()
	dir := library(t, tiny(t))
	d := serve(t, dir, "revalidate: 0s\n")
	paths := d.linked("/hls/source/tiny.mp4/index.m3u8")
	var inOrder []string
	for _, path := range paths {
		inOrder = append(inOrder, d.get(path))
	}
	other := serve(t, dir, "")
	for i, path := range slices.Backward(paths) {
		if other.get(path) != inOrder[i] {
			t.Errorf("%s differs on a cold daemon that is asked in another order", path)
		}
	}
	check(t, os.Chtimes(dir+"/tiny.mp4", time.Time{}, time.Now().Add(time.Hour)))
	d.want(http.StatusNotFound, http.MethodGet, paths[1], "")
	if slices.Contains(d.linked("/hls/source/tiny.mp4/index.m3u8"), paths[1]) {
		t.Error("a changed title has the same segments' URLs")
	}
}

func TestHLSOfOtherTitles(t *testing.T) {
	t.Parallel()
	const name = "a b#1?%é.mp4"
	dir := library(t, generate(t, "hls-one-gop.mkv", "s=192x108:r=25", 16, h264AAC+"-g 9999"), generate(t, "hls-no-index.ts", "s=192x108:r=25", 9, h264AAC+"-g 37"),
		made(t, "hls-sound.m4a", "-i", tiny(t), "-vn", "-c", "copy"))
	copyFile(t, tiny(t), filepath.Join(dir, "deep", name))
	d := serve(t, dir, "")
	for _, title := range []string{"hls-one-gop.mkv", "hls-no-index.ts"} {
		samePictures(t, title, pictures(t, d.web("/hls/source/"+title+"/index.m3u8")), pictures(t, filepath.Join(dir, title)))
	}
	if sound := ffmpeg(t, "-i", d.web("/hls/240p/hls-sound.m4a/index.m3u8"), "-ac", "1", "-f", "u8", "-"); math.Abs(float64(len(sound))/sampleRate-12) > 0.1 {
		t.Errorf("sound alone has %d samples, want twelve seconds", len(sound))
	}
	variants := d.linked("/hls/auto/deep/"+url.PathEscape(name)+"/index.m3u8", "User-Agent", "iPhone")
	if len(variants) < 3 || !strings.HasPrefix(variants[0], "/hls/360p/deep/") {
		t.Fatalf("a phone is offered %q", variants)
	}
	watch(t, []string{"-i", d.web(variants[0])}).checkInStep(t, 12)
	for _, path := range []string{"/hls/auto/missing.mp4/index.m3u8", "/hls/source/hls-no-index.ts/other.m3u8", "/hls/source/hls-no-index.ts/ff-0-2.m4s"} {
		d.want(http.StatusNotFound, http.MethodGet, path, "")
	}
}

func TestHLSViewersAreAdmitted(t *testing.T) {
	t.Parallel()
	d := serve(t, library(t, tiny(t)), "", "--max-bandwidth", "900kbit")
	const playlist = "/hls/source/tiny.mp4/index.m3u8"
	segment := d.linked(playlist)[1]
	d.get(segment)
	for _, path := range []string{playlist, segment} {
		if a := d.want(http.StatusServiceUnavailable, http.MethodGet, path, "", "User-Agent", "another"); a.header.Get("Retry-After") == "" {
			t.Error("a 503 has no Retry-After")
		}
	}
	c := dial(t, d.url("source/tiny.mp4"))
	c.want(base.StatusNotEnoughBandwidth, c.describe())
	d.want(http.StatusNoContent, http.MethodDelete, "/api/v1/sessions/1", "")
	d.awaitLog("session", 1)
	d.want(http.StatusForbidden, http.MethodGet, segment, "")
	open(t, c.url)
}

package e2e

import (
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/bluenviron/gortsplib/v5/pkg/base"
)

func TestSecondViewerCostsNothing(t *testing.T) {
	t.Parallel()
	eachOrigin(t, []string{small(t)}, func(t *testing.T, origin string, down func()) {
		d := serve(t, origin, unpaced+"revalidate: 0s\n")
		first := pictures(t, record(t, from("tcp", d.url("360p/small.mp4"))))
		d.settle()
		fetched, made := d.metric("origin_bytes"), d.metric("transcoded")
		if size := fileSize(small(t)); fetched < 0.9*size || fetched > 1.05*size || made < 11.99 || made > 12.05 {
			t.Errorf("the first viewer cost %.0f bytes of %.0f, and %.2f s of transcoding", fetched, size, made)
		}
		samePictures(t, "the second viewer", pictures(t, record(t, from("tcp", d.url("360p/small.mp4")))), first)
		if d.metric("origin_bytes") != fetched || d.metric("transcoded") != made {
			t.Errorf("the second viewer cost the origin or the transcoder something")
		}

		down()
		d.stop()
		d = serve(t, origin, unpaced, "--cache-dir", d.cache)
		for version, want := range map[string]string{"source": "exact", "360p": "exact", "240p": "transcode"} {
			if result, packets := view(t, d.url(version+"/small.mp4"), "0-"); result != want || len(decode(t, packets)) != len(first) {
				t.Errorf("%s after a restart with the origin down: X-Cache %s and %d pictures", version, result, len(decode(t, packets)))
			}
		}
		if d.metric(`served_bytes_total{result="transcode"}`) == 0 || d.metric(`startup_seconds_count{result="exact"}`) != 2 {
			t.Errorf("the metrics miss these viewers:\n%s", d.get("/metrics"))
		}
	})
}

func TestViewersShareOneFetchAndOneTranscode(t *testing.T) {
	t.Parallel()
	gst := startGst(t, library(t, small(t)))
	d := serve(t, gst.url, unpaced)
	var viewers []*client
	for i := range 6 {
		viewers = append(viewers, open(t, d.url([]string{"source", "240p"}[i%2]+"/small.mp4")))
	}
	for _, c := range viewers {
		c.play("0-")
	}
	for _, c := range viewers {
		c.toEnd()
	}
	if made := d.metric("transcoded"); gst.plays() != 1 || made > 12.05 {
		t.Errorf("six viewers cost %d origin sessions and %.2f s of transcoding", gst.plays(), made)
	}
}

func TestReadAheadStopsAtAPause(t *testing.T) {
	t.Parallel()
	eachOrigin(t, []string{long(t)}, func(t *testing.T, origin string, _ func()) {
		d := serve(t, origin, "")
		c := open(t, d.url("240p/long.mp4"))
		c.play("20-")
		c.until(21)
		c.do(base.Pause, c.url)
		d.awaitRest()
		if fetched, made := 60*d.metric("origin_bytes")/fileSize(long(t)), d.metric("transcoded"); fetched > 22 || made > 12 {
			t.Errorf("a viewer who paused at once cost %.0f s of fetching and %.0f s of transcoding", fetched, made)
		}
	})
}

func TestOnlyMissingRangesAreFetched(t *testing.T) {
	t.Parallel()
	eachOrigin(t, []string{long(t)}, func(t *testing.T, origin string, _ func()) {
		d := serve(t, origin, unpaced)
		view(t, d.url("long.mp4"), "40-55")
		d.settle()
		d.stop()
		d = serve(t, origin, unpaced, "--cache-dir", d.cache)
		_, packets := view(t, d.url("long.mp4"), "34-")
		samePictures(t, "around a cached range", decode(t, packets), pictures(t, long(t))[34*25:])
		// Ten seconds are missing at most. Each range costs a little beyond its ends.
		if fetched := 60 * d.metric("origin_bytes") / fileSize(long(t)); fetched > 17 {
			t.Errorf("26 s of which 16 s were cached cost %.1f s of fetching", fetched)
		}
	})
}

func diskUsage(dir string) (bytes int64) {
	_ = filepath.WalkDir(dir, func(_ string, e fs.DirEntry, err error) error {
		if err != nil {
			return nil // evicted meanwhile
		}
		if info, err := e.Info(); err == nil {
			bytes += max(info.Size(), 512*info.Sys().(*syscall.Stat_t).Blocks)
		}
		return nil
	})
	return bytes
}

func TestCacheKeepsWithinItsSize(t *testing.T) {
	t.Parallel()
	want := pictures(t, small(t))
	for _, policy := range []string{"auto", "lru", "tec-11", "tec-12", "tec-2", "cort"} {
		t.Run(policy, func(t *testing.T) {
			t.Parallel()
			dir := library(t, small(t))
			copyFile(t, small(t), dir+"/other.mp4")
			d := serve(t, dir, unpaced+"memory_cache_size: 0\n", "--policy", policy, "--cache-size", "1000000")
			for _, path := range []string{"small.mp4", "240p/other.mp4", "other.mp4"} {
				_, packets := view(t, d.url(path), "0-")
				if path == "other.mp4" {
					samePictures(t, path, decode(t, packets), want)
				}
				d.settle()
				if used, charged := diskUsage(d.cache), d.metric("cache_bytes"); used > 1e6 || used < 2e5 || float64(used) > charged+8192 {
					t.Errorf("after %s the cache takes %d bytes, and is charged %.0f", path, used, charged)
				}
			}
			d.stop()
			if d = serve(t, dir, "", "--cache-dir", d.cache, "--cache-size", "300000"); diskUsage(d.cache) > 3e5 {
				t.Errorf("restarted with a smaller size, the cache takes %d bytes", diskUsage(d.cache))
			}
		})
	}
}

func TestPoliciesKeepWhatTheirPapersSay(t *testing.T) {
	t.Parallel()
	// What the second viewing of each finds, after one of 360p.
	for policy, want := range map[string]map[string]string{
		"lru":    {"360p": "exact", "240p": "miss", "source": "miss"},
		"tec-11": {"360p": "transcode", "240p": "transcode", "source": "exact"},
		"tec-12": {"360p": "exact", "240p": "transcode", "source": "miss"},
		"tec-2":  {"360p": "exact", "240p": "transcode", "source": "exact"},
	} {
		d := serve(t, library(t, small(t)), unpaced, "--policy", policy)
		view(t, d.url("360p/small.mp4"), "10-")
		for _, version := range []string{"360p", "240p", "source"} {
			d.settle()
			if got, _ := view(t, d.url(version+"/small.mp4"), "10-"); got != want[version] {
				t.Errorf("%s: %s is a %s, want %s", policy, version, got, want[version])
			}
		}
	}
}

func TestChangedTitleIsNoticedAndNeverMixed(t *testing.T) {
	t.Parallel()
	mirrored := made(t, "mirrored.mp4", append([]string{"-i", small(t), "-vf", "hflip"}, strings.Fields(h264AAC+"-g 25 -b:v 900k")...)...)
	want := pictures(t, mirrored)
	for _, revalidate := range []string{"0s", "1h"} {
		t.Run(revalidate, func(t *testing.T) {
			t.Parallel()
			for kind, start := range map[string]func(dir string) string{
				"folder": func(dir string) string { return dir },
				"rtsp":   func(dir string) string { return startGst(t, dir).url },
			} {
				dir := library(t, small(t))
				d := serve(t, start(dir), unpaced+"revalidate: "+revalidate+"\n")
				view(t, d.url("small.mp4"), "9-")
				d.settle()
				copyFile(t, mirrored, dir+"/small.mp4")
				if revalidate != "0s" {
					// The old title is still believed in, but gets no new block.
					c := open(t, d.url("small.mp4"))
					c.want(base.StatusBadGateway, c.do(base.Play, c.url, "Range", "npt=0-"))
					c.teardown()
				}
				_, packets := view(t, d.url("small.mp4"), "7-")
				samePictures(t, kind, decode(t, packets), want[7*25:])
				eventually(t, "the old title to be deleted", func() bool { return len(must(filepath.Glob(d.cache+"/*/title.json"))) == 1 })
			}
		})
	}
}

func TestDamagedBlocksAreFetchedAgain(t *testing.T) {
	t.Parallel()
	d := serve(t, library(t, small(t)), unpaced+"memory_cache_size: 0\n")
	view(t, d.url("small.mp4"), "0-")
	d.settle()
	charged, blocks := d.metric("cache_bytes"), must(filepath.Glob(d.cache+"/*/copy_copy/*"))
	flipped := must(os.ReadFile(blocks[1]))
	flipped[len(flipped)/2] ^= 1
	check(t, os.WriteFile(blocks[1], flipped, 0o600))
	check(t, os.Truncate(blocks[5], 1000))
	check(t, os.Remove(blocks[8]))
	check(t, os.Rename(blocks[9], blocks[10]))

	_, packets := view(t, d.url("small.mp4"), "0-")
	samePictures(t, "from a damaged cache", decode(t, packets), pictures(t, small(t)))
	if d.settle(); d.metric("cache_bytes") != charged {
		t.Errorf("the repaired cache is charged %.0f bytes, want %.0f", d.metric("cache_bytes"), charged)
	}
}

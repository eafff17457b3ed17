package e2e

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/transcache/transcache/cachestore"
	"github.com/transcache/transcache/media"
)

// BenchmarkGrowth compares a library of one title with one of 100,000, which has
// a title of ten hours and a million cached blocks.
func BenchmarkGrowth(b *testing.B) {
	const rounds = 11
	b.ReportMetric(0, "ns/op")
	minute := generate(b, "minute.mp4", "s=160x90:r=25", 60, h264AAC+"-g 50 -b:v 40k -b:a 16k")
	hours := made(b, "ten-hours.mp4", "-stream_loop", "599", "-i", minute, "-c", "copy")
	measure := func(name, title string, titles, blocks int) map[string]float64 {
		dir, cache := folderTree(b, minute, titles-1), b.TempDir()
		check(b, os.Link(title, dir+"/title.mp4"))
		d := serve(b, dir, "", "--cache-dir", cache)
		figures := map[string]float64{"first start, cold (ms)": milliseconds(timeStart(b, d.url("source/title.mp4"), "miss"))}
		d.run("warm", "title.mp4", "--versions", "source", "--end", "10s")
		d.stop()
		fillCache(b, cache, blocks)

		began := time.Now()
		d = serve(b, dir, "", "--cache-dir", cache, "--cache-size", "100GiB")
		url := d.url("source/title.mp4")
		timeStart(b, url, "exact")
		figures["from starting the daemon to a keyframe (ms)"] = milliseconds(time.Since(began))
		for d.metric("cache_bytes") == 0 {
			time.Sleep(100 * time.Millisecond)
		}
		fmt.Printf("%s: the cache is read after %.1f s, in %.0f MB of memory\n", name, time.Since(began).Seconds(), residentBytes(d.cmd.Process.Pid)/1e6)
		var starts, seeks []time.Duration
		for round := range rounds {
			time.Sleep(200 * time.Millisecond)
			starts = append(starts, timeStart(b, url, "exact"))
			c := open(b, url)
			seeks = append(seeks, c.timeTo(time.Now(), fmt.Sprintf("%d-%d", 56-4*round, 57-4*round), "miss"))
			c.toEnd()
			c.teardown()
		}
		figures["exact hit (ms)"], figures["seek, cold (ms)"] = milliseconds(quantile(starts, 0.5)), milliseconds(quantile(seeks, 0.5))
		figures["memory for each viewer (kB)"] = d.memoryOfViewers(url, 500) / 1000
		d.stop()
		return figures
	}
	usual, large := measure("usual", minute, 1, 0), measure("large", hours, 100_000, 1_000_000)
	for _, name := range slices.Sorted(maps.Keys(usual)) {
		fmt.Printf("%-44s %7.1f usual, %7.1f large\n", name, usual[name], large[name])
	}
	for _, name := range []string{"exact hit (ms)", "seek, cold (ms)", "memory for each viewer (kB)"} {
		atMost(b, name+", large of usual", large[name], usual[name], 1.5)
	}
	if large["from starting the daemon to a keyframe (ms)"] > 2000 {
		b.Error("the target is to serve within 2 s of starting")
	}
}

// folderTree returns a folder with n titles, a hundred to a subfolder.
func folderTree(b *testing.B, file string, n int) string {
	dir := b.TempDir()
	for i := range n {
		first := filepath.Join(dir, fmt.Sprint(i/10_000), fmt.Sprint(i/100), "0.mp4")
		if i%100 == 0 {
			copyFile(b, file, first)
		} else {
			check(b, os.Link(first, filepath.Join(filepath.Dir(first), fmt.Sprint(i%100, ".mp4"))))
		}
	}
	return dir
}

// fillCache adds blocks to a cache of one title, in further titles like it.
func fillCache(b *testing.B, dir string, blocks int) {
	const each = 500
	store, shelves, err := cachestore.Open(dir, 0)
	check(b, err)
	defer store.Close()
	for n := range blocks / each {
		title := *shelves[0].Title()
		title.Name = fmt.Sprint("other/", n, ".mp4")
		shelf := store.Shelf(&title)
		boundary := func(i int) media.Boundary {
			return media.Boundary{Time: time.Duration(2*i) * time.Second, Print: uint32(i)}
		}
		for i := range each {
			block := media.BlockOf(media.Span{Start: boundary(i), End: boundary(i + 1)}, media.Frame{Key: true, PTS: boundary(i).Time, Data: []byte{1}})
			check(b, shelf.Put(cachestore.NewEntry(shelves[0].Versions()[0], block, 0), block))
		}
	}
}

// memoryOfViewers returns what each of n playing viewers adds to the live heap and the stacks.
func (d *daemon) memoryOfViewers(url string, n int) float64 {
	live := func() float64 {
		// Answering makes garbage, and the figure is that of the last collection.
		const collections = "go_gc_duration_seconds_count"
		for n, enough := 0.0, d.series(collections)+2; n < enough; {
			n = d.series(collections)
		}
		const headroom = 2 // the next collection is due at twice what is live
		return d.series("go_memstats_next_gc_bytes") / headroom
	}
	before := live()
	for range n {
		c := open(d.t, url)
		defer c.socket.Close()
		c.play("0-2")
	}
	return (live() - before) / float64(n)
}

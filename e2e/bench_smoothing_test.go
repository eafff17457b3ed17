package e2e

import (
	"fmt"
	"path/filepath"
	"testing"
)

// BenchmarkSmoothing compares the mid and base versions with a plain step of the
// same picture size, and with one that is given only as many bytes as they take.
func BenchmarkSmoothing(b *testing.B) {
	const seconds, full = 10, 600
	for _, c := range []struct {
		clip string
		from int
	}{{bunny480, 10}, {"tears-of-steel-70s.webm", 30}, {"car-detection.mp4", 4}} {
		video := excerpt(b, c.clip, c.from, seconds, "")
		dir := library(b, video)
		measure := func(name, smoothing string, ceiling float64) (kbps float64) {
			d := serve(b, dir, unpaced+fmt.Sprintf("ladder: [{name: step, short_side: 360, video_bitrate: %.0fk, audio_bitrate: 64k, smoothing: %q}]\n", ceiling, smoothing)+
				"classes: [{name: any, version: step}]\ndefault_class: any\n")
			defer d.stop()
			got := record(b, from("tcp", d.url("step/"+filepath.Base(video))))
			size, kbps := probe(b, "stream=width,height", got), fileSize(got)/125/seconds
			fmt.Printf("%-24s %-24s %4.0f kb/s, %.1f dB\n", c.clip, name, kbps, psnr(b, got, video, size[0]+":"+size[1]))
			return kbps
		}
		measure("360p", "", full)
		for _, v := range [][2]string{{"mid", "saliency"}, {"base", "blur"}} {
			measure("a step at "+v[0]+"'s rate", "", measure(v[0], v[1], full))
		}
	}
	b.ReportMetric(0, "ns/op")
}

package e2e

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"
)

// referenceTitle is real footage as 720p25 at 2.5 Mb/s, with a keyframe every 2 s.
func referenceTitle(b *testing.B) string {
	return made(b, "reference.mp4", append([]string{"-stream_loop", "12", "-i", clip(b, "bunny-720p-5s.mp4")},
		strings.Fields("-t 60 -c:v libx264 -preset veryfast -b:v 2500k -g 50 -sc_threshold 0 -ac 2 -c:a aac -b:a 128k")...)...)
}

// BenchmarkStartup measures from connecting to the first whole keyframe, beside
// the time that the ffmpeg command takes for one 360p frame. The cases take
// turns, and each viewer has a title of its own.
func BenchmarkStartup(b *testing.B) {
	const rounds = 11
	title := referenceTitle(b)
	dir := copies(b, title, 2*rounds)
	folder, remote := serve(b, dir, ""), serve(b, startGst(b, dir).url, "")
	firstKeyframe := func(d *daemon, version string, title int, want string) time.Duration {
		began := time.Now()
		c := open(b, d.url(fmt.Sprint(version, "/", title, ".mp4")))
		result := c.play("0-")
		c.until(0)
		took := time.Since(began)
		if c.teardown(); result != want {
			b.Fatalf("X-Cache is %s, want %s", result, want)
		}
		d.settle()
		return took
	}
	cases := []struct {
		name   string
		target float64 // how many times faster than ffmpeg
		run    func(round int) time.Duration
	}{
		{"ffmpeg, one 360p frame", 0, func(int) time.Duration {
			began := time.Now()
			ffmpeg(b, "-i", title, "-an", "-frames:v", "1", "-vf", "scale=-2:360", "-c:v", "libx264", "-preset", "veryfast", "-f", "null", "-")
			return time.Since(began)
		}},
		{"miss, source, folder", 0, func(i int) time.Duration { return firstKeyframe(folder, "source", i, "miss") }},
		{"exact hit", 15, func(i int) time.Duration { return firstKeyframe(folder, "source", i, "exact") }},
		{"transcode hit, 360p", 3, func(i int) time.Duration { return firstKeyframe(folder, "360p", i, "transcode") }},
		{"miss, 360p, folder", 0, func(i int) time.Duration { return firstKeyframe(folder, "360p", rounds+i, "miss") }},
		{"miss, 360p, RTSP origin", 0, func(i int) time.Duration { return firstKeyframe(remote, "360p", i, "miss") }},
	}
	times := make([][]time.Duration, len(cases))
	for round := range rounds {
		for i, c := range cases {
			times[i] = append(times[i], c.run(round))
		}
	}
	median := func(i int) time.Duration { return slices.Sorted(slices.Values(times[i]))[rounds/2] }
	for i, c := range cases {
		faster := float64(median(0)) / float64(median(i))
		fmt.Printf("%-26s %7.1f ms  1/%.1f of ffmpeg\n", c.name, median(i).Seconds()*1000, faster)
		if faster < c.target {
			b.Errorf("%s takes 1/%.1f of ffmpeg's time, and the target is 1/%.0f", c.name, faster, c.target)
		}
	}
	b.ReportMetric(0, "ns/op")
}

// BenchmarkLadderStep makes the reference title's 360p, beside the ffmpeg command.
func BenchmarkLadderStep(b *testing.B) {
	title := referenceTitle(b)
	d := serve(b, library(b, title), unpaced)
	ours := record(b, from("tcp", d.url("360p/reference.mp4")))
	d.stop()
	theirs := filepath.Join(b.TempDir(), "theirs.mp4")
	command := exec.Command("ffmpeg", append(append([]string{"-threads", "1", "-i", title}, strings.Fields(
		"-threads 1 -vf scale=640:360 -c:v libx264 -preset veryfast -b:v 600k -maxrate 600k -bufsize 1200k -b:a 64k")...), theirs)...)
	check(b, command.Run())
	report := func(name string, p *os.ProcessState, video string, kbps float64) {
		fmt.Printf("%-10s %5.1f s of CPU, %.2f dB at %.0f kb/s\n", name, (p.UserTime() + p.SystemTime()).Seconds(), psnr(b, video, title, "640:360"), kbps)
	}
	report("transcache", d.cmd.ProcessState, ours, fileSize(ours)*8/1000/60)
	report("ffmpeg", command.ProcessState, theirs, number(probe(b, "stream=bit_rate", theirs)[0])/1000)
	b.ReportMetric(0, "ns/op")
}

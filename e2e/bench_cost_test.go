package e2e

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/transcache/transcache/internal/soak"
)

// BenchmarkSending measures the server's CPU for each gigabyte sent to 100
// viewers. Ours are each at a position of their own; a peer's share one stream.
func BenchmarkSending(b *testing.B) {
	d := serve(b, library(b, referenceTitle(b)), "")
	d.warm("reference.mp4", "source")
	for transport, target := range map[string]float64{"tcp": 1.0 / 5, "udp": 1.0 / 2} {
		perGB := func(p peer) float64 {
			before := cpuOf(p.pid)
			r := crowd(b, p.url, 100, 30*time.Second, "--transport", transport)
			seconds := (cpuOf(p.pid) - before).Seconds() / (float64(r.PayloadBytes) / 1e9)
			fmt.Printf("%-12s %s %5.2f s a GB, %d viewers, %d stalls, %d errors\n", p.name, transport, seconds, r.PeakViewers, r.Stalls, r.Errors())
			return seconds
		}
		ours := perGB(peer{"transcache", d.url("source/reference.mp4"), d.cmd.Process.Pid})
		for _, p := range peers(b, "shared") {
			atMost(b, "CPU over "+transport+", of "+p.name+"'s", ours, perGB(p), target)
		}
	}
}

// BenchmarkCrowd plays cached 360p to 3,000 viewers, emulated on the same machine.
func BenchmarkCrowd(b *testing.B) {
	const viewers, each = 3000, 100e3
	d := serve(b, library(b, referenceTitle(b)), "")
	d.warm("reference.mp4", "360p")
	before, cpu := residentBytes(d.cmd.Process.Pid), d.cpu()
	r := crowd(b, d.url("360p/reference.mp4"), viewers, 40*time.Second, "--ramp=10s")
	memory := (residentBytes(d.cmd.Process.Pid) - before) / viewers
	fmt.Printf("%d viewers, %d stalls, %d errors, %.0f kB each, %.1f s of CPU in 40, start p99 %.1f ms\n",
		r.PeakViewers, r.Stalls, r.Errors(), memory/1000, (d.cpu() - cpu).Seconds(), 1000*r.Overall(soak.KindStart).Keyframe.P99)
	if r.PeakViewers < viewers || r.Stalls > 0 || r.Errors() > 0 || memory > each {
		b.Error("the target is 3,000 viewers, none stalling, at 100 kB each")
	}
}

// byFFmpeg makes the step with the ffmpeg command on one thread, and returns the file and the CPU time.
func (s step) byFFmpeg(b *testing.B, title string) (string, time.Duration) {
	file := filepath.Join(b.TempDir(), "theirs.mp4")
	command := exec.Command("ffmpeg", slices.Concat([]string{"-threads", "1", "-i", title}, strings.Fields(fmt.Sprintf(
		"-threads 1 -vf scale=-2:%d -c:v libx264 -preset veryfast -b:v %dk -maxrate %[2]dk -bufsize %dk -b:a %dk", s.side, s.video, 2*s.video, s.audio)), []string{file})...)
	check(b, command.Run())
	return file, command.ProcessState.UserTime() + command.ProcessState.SystemTime()
}

// BenchmarkLadderStep makes the reference title's 360p, beside the ffmpeg command.
func BenchmarkLadderStep(b *testing.B) {
	title, s := referenceTitle(b), steps[2]
	d := serve(b, library(b, title), unpaced)
	ours := record(b, from("tcp", d.url("360p/reference.mp4")))
	theirs, cpu := s.byFFmpeg(b, title)
	ourQuality, theirQuality := psnr(b, ours, title, "640:360"), psnr(b, theirs, title, "640:360")
	fmt.Printf("transcache %5.1f s of CPU, %.2f dB at %.0f kb/s\n", d.cpu().Seconds(), ourQuality, fileSize(ours)*8/1000/60)
	fmt.Printf("ffmpeg     %5.1f s of CPU, %.2f dB at %.0f kb/s\n", cpu.Seconds(), theirQuality, number(probe(b, "stream=bit_rate", theirs)[0])/1000)
	if atMost(b, "CPU for 360p, of ffmpeg's", d.cpu(), cpu, 1); ourQuality < theirQuality-0.5 {
		b.Error("the target is within 0.5 dB of ffmpeg")
	}
}

// BenchmarkWholeLadder has four viewers watch the four steps in real time.
func BenchmarkWholeLadder(b *testing.B) {
	title := referenceTitle(b)
	d := serve(b, library(b, title), "")
	var viewers []*watching
	for _, s := range steps {
		viewers = append(viewers, startWatching(b, d.url(s.name+"/reference.mp4")))
	}
	for _, w := range viewers {
		<-w.done
	}
	var theirs time.Duration
	for _, s := range steps {
		_, cpu := s.byFFmpeg(b, title)
		theirs += cpu
	}
	fmt.Printf("transcache %.1f s of CPU for %.0f s of video, four ffmpeg runs %.1f s\n", d.cpu().Seconds(), d.metric("transcoded"), theirs.Seconds())
	atMost(b, "CPU for four steps, of ffmpeg's", d.cpu(), theirs, 0.75)
}

// BenchmarkViewings plays 200 viewings of 10 titles to their ends, twice, beside
// one ffmpeg for each viewing that needs transcoding.
func BenchmarkViewings(b *testing.B) {
	const titles, viewings, skew = 10, 200, 0.8
	title := made(b, "reference-20s.mp4", "-i", referenceTitle(b), "-t", "20", "-c", "copy")
	classes, costs := []string{"laptop", "tablet", "phone", "lowlink", "tv"}, make([]time.Duration, len(steps)+1)
	for i, s := range steps {
		_, costs[i] = s.byFFmpeg(b, title)
	}
	weights := make([]float64, titles)
	for i := range weights {
		weights[i] = math.Pow(float64(i+1), -skew)
	}
	random := rand.New(rand.NewPCG(1, 1))
	popularity := distuv.NewCategorical(weights, random)
	var paths []string
	var theirs time.Duration
	for range viewings {
		class := random.IntN(len(classes))
		paths, theirs = append(paths, fmt.Sprintf("%s/%.0f.mp4", classes[class], popularity.Rand())), theirs+costs[class]
	}

	dir, cache := copies(b, title, titles), b.TempDir()
	cold := serve(b, dir, unpaced, "--cache-dir", cache)
	for _, path := range paths {
		view(b, cold.url(path), "0-")
	}
	cold.settle()
	coldCPU := cold.cpu()
	cold.stop()
	warm := serve(b, dir, "", "--cache-dir", cache)
	var viewers sync.WaitGroup
	for _, path := range paths {
		viewers.Go(func() { view(b, warm.url(path), "0-") })
	}
	viewers.Wait()
	fmt.Printf("ffmpeg %.0f s of CPU; transcache %.1f s cold, %.2f s warm\n", theirs.Seconds(), coldCPU.Seconds(), warm.cpu().Seconds())
	atMost(b, "CPU when cold, of ffmpeg's", coldCPU, theirs, 1.0/3)
	atMost(b, "CPU when warm, of ffmpeg's", warm.cpu(), theirs, 1.0/50)
}

package e2e

import (
	"encoding/binary"
	"math"
	"os"
	"path/filepath"
	"testing"
)

const sampleRate = 48000

// watched is what ffmpeg saw and heard of a generated title.
type watched struct {
	times      []float64 // of the pictures
	white      []bool    // whether each picture's corner is
	soundStart float64
	soundGap   float64 // the greatest jump in the sound's timestamps
	tone, beep []float64
}

func watch(t testing.TB, input []string) watched {
	t.Helper()
	dir := t.TempDir()
	path := func(name string) string { return filepath.Join(dir, name) }
	corner := []string{"-map", "0:v", "-vf", "crop=iw/8:ih/8:8:8,scale=2:2,format=gray", "-fps_mode", "passthrough", "-enc_time_base", "1:90000"}
	sound := []string{"-map", "0:a", "-ar", "48000", "-ac", "2", "-c:a", "pcm_f32le"}
	args := append([]string{"-copyts"}, input...)
	args = append(append(args, corner...), "-f", "framecrc", path("pictures"))
	args = append(append(args, corner...), "-f", "rawvideo", path("corners"))
	args = append(append(args, sound...), "-f", "framecrc", path("frames"))
	ffmpeg(t, append(append(args, sound...), "-af", "asetpts=N", "-f", "f32le", path("samples"))...)
	read := func(name string) []byte { return must(os.ReadFile(path(name))) }

	var w watched
	corners := read("corners")
	for i, row := range rows(string(read("pictures"))) {
		w.times, w.white = append(w.times, number(row[2])/90000), append(w.white, corners[4*i] > 128)
	}
	w.times[0] = w.times[1] - (w.times[2] - w.times[1]) // ffmpeg loses the first picture's time, from any server
	var next float64
	for i, row := range rows(string(read("frames"))) {
		if at := number(row[2]) / sampleRate; i == 0 {
			w.soundStart = at
		} else {
			w.soundGap = max(w.soundGap, math.Abs(at-next))
		}
		next = (number(row[2]) + number(row[3])) / sampleRate
	}
	for samples := read("samples"); len(samples) >= 8; samples = samples[8:] {
		w.tone = append(w.tone, float64(math.Float32frombits(binary.LittleEndian.Uint32(samples))))
		w.beep = append(w.beep, float64(math.Float32frombits(binary.LittleEndian.Uint32(samples[4:]))))
	}
	return w
}

// checkInStep checks that each flash of the corner has its beep within 40 ms,
// and that there are as many as there should be.
func (w watched) checkInStep(t testing.TB, flashes int) {
	t.Helper()
	var beeps []float64
	quiet := sampleRate
	for i, sample := range w.beep {
		if quiet++; math.Abs(sample) > 0.25 {
			if quiet > sampleRate/2 {
				beeps = append(beeps, w.soundStart+float64(i)/sampleRate)
			}
			quiet = 0
		}
	}
	n := 0
	for i, white := range w.white {
		if !white || i > 0 && w.white[i-1] {
			continue
		}
		if n < len(beeps) && math.Abs(beeps[n]-w.times[i]) > 0.040 {
			t.Errorf("the flash at %.3f s has its beep at %.3f s", w.times[i], beeps[n])
		}
		n++
	}
	if n != flashes || len(beeps) != flashes {
		t.Errorf("saw %d flashes and heard %d beeps, want %d of each", n, len(beeps), flashes)
	}
	if w.soundGap > 0.001 {
		t.Errorf("the sound's timestamps jump by %.1f ms", 1000*w.soundGap)
	}
}

// toneError returns how far the tone strays from one unbroken sine wave: the
// worst RMS error in any 5 ms, relative to its amplitude, and when that is.
// A sample lost or doubled at a join gives 0.02 or more from there on.
func (w watched) toneError() (worst, at float64) {
	const window, margin = sampleRate / 200, sampleRate / 5
	tone := w.tone[margin : len(w.tone)-margin]
	phase := func(i int) float64 { return 2 * math.Pi * toneHz * float64(i) / sampleRate }
	var a, b float64
	for i, sample := range tone {
		sin, cos := math.Sincos(phase(i))
		a, b = a+2*sample*sin/float64(len(tone)), b+2*sample*cos/float64(len(tone))
	}
	for start := 0; start+window <= len(tone); start += window {
		var sum float64
		for i := start; i < start+window; i++ {
			sin, cos := math.Sincos(phase(i))
			off := tone[i] - a*sin - b*cos
			sum += off * off
		}
		if e := math.Sqrt(sum/window) / math.Hypot(a, b); e > worst {
			worst, at = e, w.soundStart+float64(margin+start)/sampleRate
		}
	}
	return worst, at
}

package e2e

import (
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// Each file plays with every picture, upright, in its shape and for its duration.
func TestAwkwardFiles(t *testing.T) {
	t.Parallel()
	plain := generate(t, "four.mp4", "s=480x270:r=25", 4, h264AAC+"-g 25 -movflags faststart")
	for name, tc := range map[string]struct {
		before, after string // ffmpeg's options round the input
		source, step  string // the pictures' sizes
		seconds       float64
	}{
		"reordered.avi":  {"", "-c:v libx264 -preset veryfast -g 25 -c:a mp3", "480 270", "426 240", 4},
		"turned.mp4":     {"", "-c copy -metadata:s:v rotate=90", "270 480", "240 426", 4},
		"reshaped.mkv":   {"", "-c copy -aspect 4:3", "360 270", "320 240", 4},
		"edit-list.mp4":  {"-ss 1.4", "-c copy", "480 270", "426 240", 2.6},
		"late-start.mkv": {"", "-c copy -output_ts_offset 10", "480 270", "426 240", 4},
		"wrapping.ts":    {"", "-c copy -output_ts_offset 95441", "480 270", "426 240", 4},
		"full-range.mov": {"", "-c:v mjpeg -q:v 3 -c:a pcm_s24le", "480 270", "426 240", 4},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			if name == "turned.mp4" && strings.Contains(ffmpeg(t, "-h", "full"), "-display_rotation") {
				tc.before, tc.after = "-display_rotation 90", "-c copy" // as FFmpeg 6 and later want it
			}
			path := made(t, name, append(append(strings.Fields(tc.before), "-i", plain), strings.Fields(tc.after)...)...)
			d := serve(t, library(t, path), unpaced)
			_, announced, _ := strings.Cut(open(t, d.url(name)).sdp, "npt=0.000-")
			if got := number(strings.Fields(announced)[0]); math.Abs(got-tc.seconds) > 0.15 {
				t.Errorf("it lasts %v s, want %v", got, tc.seconds)
			}
			for version, size := range map[string]string{"source": tc.source, "240p": tc.step} {
				got := record(t, from("tcp", d.url(version+"/"+name)))
				stream := probe(t, "stream=width,height,nb_read_frames", "-count_frames", got)
				if strings.Join(stream[:2], " ") != size || number(stream[2]) != math.Round(25*tc.seconds) {
					t.Errorf("%s has the width, height and pictures %v, want %s and %v s", version, stream, size, tc.seconds)
				}
				if quality := psnr(t, got, path, stream[0]+":"+stream[1]+":out_range=tv,format=yuv420p"); quality < 33 {
					t.Errorf("%s is %.1f dB from what ffmpeg decodes", version, quality)
				}
			}
		})
	}
}

func TestTruncatedFilePlaysAsFarAsItIsWhole(t *testing.T) {
	t.Parallel()
	whole := generate(t, "four.mp4", "s=480x270:r=25", 4, h264AAC+"-g 25 -movflags faststart")
	dir := library(t, whole)
	check(t, os.Truncate(filepath.Join(dir, "four.mp4"), int64(fileSize(whole)*0.7)))
	_, packets := view(t, serve(t, dir, unpaced).url("four.mp4"), "0-")
	if got := decode(t, packets); len(got) < 60 || len(got) > 80 {
		t.Errorf("got %d of 100 pictures from 70 %% of the file", len(got))
	} else {
		samePictures(t, "the whole GOPs", got[:50], pictures(t, whole)[:50])
	}
}

func TestSoundAlone(t *testing.T) {
	t.Parallel()
	d := serve(t, library(t, made(t, "talk.mp3", "-i", small(t), "-vn")), unpaced)
	view(t, d.url("240p/talk.mp3"), "7-")
	if samples := len(ffmpeg(t, append(from("tcp", d.url("240p/talk.mp3")), "-ac", "1", "-f", "u8", "-")...)); math.Abs(float64(samples)/sampleRate-12) > 0.1 {
		t.Errorf("got %d samples, want twelve seconds", samples)
	}
}

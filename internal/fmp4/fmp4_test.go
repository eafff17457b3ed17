package fmp4_test

import (
	"bytes"
	"errors"
	"io"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"go.uber.org/zap"

	"github.com/transcache/transcache/internal/cutter"
	"github.com/transcache/transcache/internal/fmp4"
	"github.com/transcache/transcache/internal/metrics"
	"github.com/transcache/transcache/media"
	"github.com/transcache/transcache/transcoder"
)

func TestMain(m *testing.M) {
	transcoder.ServeIfWorker()
	m.Run()
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func ffmpeg(t *testing.T, args ...string) string {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), "ffmpeg", append([]string{"-nostdin", "-v", "error"}, args...)...)
	var errs bytes.Buffer
	cmd.Stderr = &errs
	out, err := cmd.Output()
	if err != nil || errs.Len() > 0 {
		t.Fatalf("ffmpeg %q: %v\n%s", args, err, &errs)
	}
	return string(out)
}

// seen returns the times and checksums of a file's decoded pictures and of its
// packets of sound.
func seen(t *testing.T, path string) (times [media.Tracks][]float64, sums [media.Tracks][]string) {
	out := ffmpeg(t, "-copyts", "-i", path, "-fps_mode", "passthrough", "-enc_time_base:v", "1:48000", "-c:a", "copy", "-f", "framecrc", "-")
	for line := range strings.Lines(out) {
		if row := strings.Fields(strings.ReplaceAll(line, ",", " ")); line[0] != '#' {
			track := must(strconv.Atoi(row[0]))
			times[track] = append(times[track], must(strconv.ParseFloat(row[2], 64))/48000)
			sums[track] = append(sums[track], row[5])
		}
	}
	return times, sums
}

func cut(t *testing.T, pool *transcoder.Pool, path string) (title *media.Title, blocks []*media.Block) {
	data := must(os.ReadFile(path))
	file := io.NewSectionReader(bytes.NewReader(data), 0, int64(len(data)))
	title = must(pool.Probe(t.Context(), file))
	demuxer := must(pool.Demux(file, title, 0))
	defer demuxer.Close()
	c := cutter.New(cutter.Options{Title: title, Start: &media.Boundary{}, MaxBytes: 1 << 20, Begin: func(b media.Boundary) *media.Block {
		blocks = append(blocks, media.NewBlock(b))
		return blocks[len(blocks)-1]
	}})
	f, err := demuxer.Next()
	for err == nil && c.Push(f) == nil {
		f, err = demuxer.Next()
	}
	if !errors.Is(err, io.EOF) || c.Finish() != nil || len(blocks) != 3 {
		t.Fatalf("cutting ended with %v after %d blocks", err, len(blocks))
	}
	return title, blocks
}

func TestFFmpegPlaysTheSameFramesAtTheSameTimes(t *testing.T) {
	pool := must(transcoder.NewPool(1, zap.NewNop(), metrics.New()))
	defer pool.Close()
	for name, encoding := range map[string]string{
		"H.264 and AAC":  "-c:v libx264 -x264-params b-adapt=0:scenecut=0 -c:a aac",
		"H.265 and Opus": "-c:v libx265 -x265-params log-level=none:open-gop=0:scenecut=0 -c:a libopus",
		"silent":         "-c:v libx264 -bf 0 -an",
	} {
		t.Run(name, func(t *testing.T) {
			source, written := filepath.Join(t.TempDir(), "in.mp4"), filepath.Join(t.TempDir(), "out.mp4")
			ffmpeg(t, append(strings.Fields("-f lavfi -i testsrc2=s=128x72:r=25 -f lavfi -i sine=r=48000 -t 3 -g 25 "+encoding), source)...)
			title, blocks := cut(t, pool, source)
			file := must(fmp4.Init(title.Formats))
			for i, b := range blocks {
				span := must(b.Span())
				frames := slices.DeleteFunc(slices.Concat(b.Frames(media.Video), b.Frames(media.Audio)), func(f media.Frame) bool {
					return i > 0 && f.PTS < span.Start.Time || !span.Last && f.PTS >= span.End.Time
				})
				fragment := must(fmp4.Fragment(title.Formats, uint32(i+1), frames, span.End.Time))
				near := cmp.Comparer(func(a, b time.Duration) bool { return (a - b).Abs() < 12*time.Microsecond })
				if diff := cmp.Diff(frames, must(fmp4.Parse(title.Formats, fragment)), near); diff != "" {
					t.Errorf("fragment %d reads back differently:\n%s", i, diff)
				}
				file = append(file, fragment...)
			}
			if err := os.WriteFile(written, file, 0o600); err != nil {
				t.Fatal(err)
			}
			wantTimes, wantSums := seen(t, source)
			times, sums := seen(t, written)
			delayed := func(got, want float64) bool { return math.Abs(got-want-fmp4.Delay(title.Formats).Seconds()) < 0.001 }
			for track := range media.Tracks {
				if !slices.Equal(sums[track], wantSums[track]) || title.Has(track) && len(sums[track]) == 0 {
					t.Errorf("track %d has the frames %v, want %v", track, sums[track], wantSums[track])
				}
				if !slices.EqualFunc(times[track], wantTimes[track], delayed) {
					t.Errorf("track %d has the times %v, want a delay after %v", track, times[track], wantTimes[track])
				}
			}
		})
	}
}

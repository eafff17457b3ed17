package e2e

import (
	"encoding/json"
	"fmt"
	"image"
	"image/color"
	_ "image/jpeg"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// stretch is a piece or an item.
type stretch struct {
	Start, End, Hold      float64
	Title, Level, Concept string
}

type indexed struct {
	ID     string
	Cuts   []float64
	Pieces []stretch
}

func (x indexed) conceptAt(t float64) string {
	for _, p := range x.Pieces {
		if t >= p.Start && t < p.End {
			return p.Concept
		}
	}
	return ""
}

func indexing(t testing.TB, dir string, args ...string) string {
	t.Helper()
	out, _ := command(t, binaryPath(), append([]string{"index", "--index-dir", dir}, args...)...)
	return out
}

func indexTitle(t testing.TB, dir string, args ...string) (x indexed) {
	t.Helper()
	check(t, json.Unmarshal([]byte(indexing(t, dir, append(args, "--json")...)), &x))
	return x
}

func composeItems(t testing.TB, dir string, args ...string) []stretch {
	t.Helper()
	var p struct{ Items []stretch }
	check(t, json.Unmarshal([]byte(indexing(t, dir, append([]string{"compose", "--json"}, args...)...)), &p))
	return p.Items
}

// magazine has three seconds of each scene, and a chapter for each. Its first
// cut is inside a block, and its second is where two blocks meet.
func magazine(t testing.TB, name string, scenes ...string) string {
	sources := map[string]string{"Match": "testsrc2=", "Test card": "smptebars=", "Météo": "gradients=c0=navy:c1=white:n=2:x0=0:y0=0:x1=150:y1=80:"}
	graph, inputs, chapters := "", "", ";FFMETADATA1\n"
	for i, scene := range scenes {
		graph += fmt.Sprintf("%ss=160x90:r=25:d=3,format=yuv420p[v%d];", sources[scene], i)
		inputs += fmt.Sprintf("[v%d]", i)
		chapters += fmt.Sprintf("[CHAPTER]\nTIMEBASE=1/1\nSTART=%d\nEND=%d\ntitle=%s\n", 3*i, 3*i+3, scene)
	}
	file := filepath.Join(t.TempDir(), "chapters")
	check(t, os.WriteFile(file, []byte(chapters), 0o600))
	return made(t, name, "-i", file, "-filter_complex", fmt.Sprint(graph, inputs, "concat=n=", len(scenes)),
		"-c:v", "libx264", "-preset", "veryfast", "-g", "50", "-sc_threshold", "0")
}

func TestIndexLearnsFromChaptersAndComposes(t *testing.T) {
	t.Parallel()
	dir, order := t.TempDir(), []string{"Météo", "Match", "Test card", "Match"}
	titles := library(t, magazine(t, "monday.mkv", "Match", "Test card", "Météo"), magazine(t, "tuesday.mp4", order...))
	tuesday := filepath.Join(titles, "tuesday.mp4")

	untrained := indexTitle(t, dir, tuesday)
	if !slices.Equal(untrained.Cuts, []float64{3, 6, 9}) || len(untrained.Pieces) != 4 {
		t.Errorf("with no model: %+v", untrained)
	}

	indexing(t, dir, "train", filepath.Join(titles, "monday.mkv"))
	var want []stretch
	for i, concept := range order {
		want = append(want, stretch{Start: float64(3 * i), End: float64(3*i + 3), Concept: concept})
	}
	if got := indexTitle(t, dir, "--origin", titles, "tuesday.mp4"); !slices.Equal(got.Pieces, want) || got.ID != untrained.ID {
		t.Errorf("got %+v, want the pieces %+v of title %s", got, want, untrained.ID)
	}

	got := composeItems(t, dir, tuesday, "--max-seconds", "7", "--interests", "match=1")
	if want := []stretch{{3, 6, 0, "tuesday.mp4", "whole", "Match"}, {9, 12, 0, "tuesday.mp4", "whole", "Match"}}; !slices.Equal(got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestIndexWalksAFolderAndMendsAnIndex(t *testing.T) {
	t.Parallel()
	dir, titles := t.TempDir(), t.TempDir()
	copyFile(t, magazine(t, "monday.mkv", "Match", "Test card", "Météo"), filepath.Join(titles, "week 1", "monday.mkv"))
	check(t, os.WriteFile(filepath.Join(titles, "notes.txt"), []byte("no video"), 0o600))
	const want = "week 1/monday.mkv: 9s, 3 shots, 3 pieces\n"
	if got := indexing(t, dir, "--origin", titles); got != want {
		t.Errorf("got %q, want %q", got, want)
	}
	file := must(filepath.Glob(filepath.Join(dir, "indexes", "*")))[0]
	whole := string(must(os.ReadFile(file)))
	check(t, os.Truncate(file, 100))
	if got := indexing(t, dir, titles); got != want || string(must(os.ReadFile(file))) != whole {
		t.Errorf("after damage: got %q, or another index", got)
	}
}

func TestIndexSaysWhatIsWrong(t *testing.T) {
	t.Parallel()
	dir := library(t, magazine(t, "monday.mkv", "Match", "Test card", "Météo"))
	check(t, os.WriteFile(filepath.Join(dir, "late.csv"), []byte("start,end,concept\n0,3,news\n1:00,1:30,news\n"), 0o600))
	for args, want := range map[string]string{
		"absent.mp4":                                               "absent.mp4: no such title",
		"train monday.mkv --labels late.csv":                       "late.csv: line 3: the range starts at 1m0s, but the title ends at 9s",
		"train monday.mkv --programme soccer":                      `"Match" is not a concept of the programme model`,
		"compose monday.mkv --max-seconds 0.5":                     "impossible budget: the least that can be shown takes 1s",
		"compose monday.mkv --max-seconds 5 --interests weather=1": `unknown concept "weather"`,
	} {
		cmd := exec.CommandContext(t.Context(), binaryPath(), strings.Fields("index --index-dir indexes "+args)...)
		cmd.Dir = dir
		if out, err := cmd.CombinedOutput(); err == nil || !strings.Contains(string(out), want) {
			t.Errorf("%s: got %q and %v, want %q", args, out, err, want)
		}
	}
}

func readImage(t testing.TB, path string) image.Image {
	f := must(os.Open(path))
	defer f.Close()
	picture, _, err := image.Decode(f)
	check(t, err)
	return picture
}

// panAcross films a scene through a window of 320×180 that moves 4 pixels for each
// of 120 frames, while a box passes. It compares the panorama with the scene.
func panAcross(t testing.TB, name string, source ...string) (size image.Point, decibels float64) {
	scene := made(t, name+".jpg", append(source, "-vf", "scale=800:-2,crop=800:180", "-frames:v", "1", "-q:v", "1", "-pix_fmt", "yuvj420p")...)
	title := made(t, name+".mp4", "-loop", "1", "-i", scene, "-f", "lavfi", "-i", "color=red:s=24x24", "-filter_complex",
		"[0]crop=320:180:4*n:0,scale=out_range=tv,format=yuv420p[pan];[pan][1]overlay=x=150:y=8*n-300", "-frames:v", "121", "-c:v", "libx264", "-g", "50")
	dir := t.TempDir()
	// A pan of five seconds is one piece, and so few bytes allow only stills.
	items := composeItems(t, dir, title, "--max-seconds", "10", "--max-bytes", "50000", "--stills", dir)
	if len(items) != 1 || items[0].Level != "panorama" || items[0].Start != 0 {
		t.Fatalf("got %+v, want one panorama", items)
	}
	got, want := readImage(t, filepath.Join(dir, "001-panorama.jpg")), readImage(t, scene)
	grey := func(p image.Image, x, y int) float64 {
		return float64(color.GrayModel.Convert(p.At(x, y)).(color.Gray).Y)
	}
	size = got.Bounds().Size()
	var squares float64
	for i := range size.X * size.Y {
		squares += math.Pow(grey(got, i%size.X, i/size.X)-grey(want, i%size.X, i/size.X), 2)
	}
	return size, 10 * math.Log10(255*255*float64(size.X*size.Y)/squares)
}

func TestIndexDrawsAPanWithKnownMotion(t *testing.T) {
	t.Parallel()
	size, decibels := panAcross(t, "fractal", "-f", "lavfi", "-i", "mandelbrot=s=800x200:start_scale=0.03")
	if t.Logf("%v at %.1f dB", size, decibels); size != image.Pt(800, 180) || decibels < 28 {
		t.Error("want 800×180 at 28 dB or more")
	}
}

func BenchmarkIndexPanorama(b *testing.B) {
	size, decibels := panAcross(b, "meadow", "-ss", "10", "-i", clip(b, "bunny-480p-30s.mp4"))
	fmt.Printf("a panorama of %v for a scene of (800,180), at %.1f dB\n", size, decibels)
	b.ReportMetric(0, "ns/op")
}

// BenchmarkIndexSpeed counts the CPU time of the command and its workers, from
// their start, for five minutes of 480p. The target is 20 times real time.
func BenchmarkIndexSpeed(b *testing.B) {
	title := made(b, "480p.mp4", "-stream_loop", "9", "-i", clip(b, "bunny-480p-30s.mp4"), "-c", "copy")
	cmd := exec.CommandContext(b.Context(), binaryPath(), "index", "--index-dir", b.TempDir(), title)
	check(b, cmd.Run())
	speed := number(probe(b, "format=duration", title)[0]) / (cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime()).Seconds()
	if b.ReportMetric(speed, "times-real-time"); speed < 20 {
		b.Errorf("%.1f times real time", speed)
	}
}

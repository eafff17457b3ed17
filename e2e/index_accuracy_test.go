package e2e

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/transcache/transcache/internal/programme/index"
	"github.com/transcache/transcache/internal/programme/shots"
)

// footage is a real clip that stands for a concept. Its takes, in seconds, each
// lie within a shot, so the only cuts in a splice are those that we make.
type footage struct {
	concept, file string
	takes         [][2]float64
	// edited says that the takes are different shots, and may follow each other.
	edited bool
}

// realFootage's takes are model-labelled, from contact sheets and ffmpeg's scdet.
func realFootage() []footage {
	return []footage{
		{"film", "tears-of-steel-70s.webm", [][2]float64{
			{0.1, 2.1},
			{2.3, 5},
			{6.7, 9.1},
			{9.3, 12.8},
			{13, 29.7},
			{29.9, 32.7},
			{32.9, 36.2},
			{37.7, 41},
			{41.2, 46.9},
			{48.3, 50},
			{53.6, 56},
			{57.5, 59.5},
			{60.4, 63.4},
			{65.6, 67.3},
		}, true},
		{"cartoon", "bunny-480p-30s.mp4", [][2]float64{{2.5, 11.8}, {12, 15.7}, {15.8, 23}, {23.1, 29.9}}, true},
		{"road", "car-detection.mp4", [][2]float64{{0, 7.4}, {7.5, 14.9}, {15, 22.4}, {22.5, 29.9}}, false},
		{"room", "one-by-one-person-detection.mp4", [][2]float64{{0, 34}, {35, 69}, {70, 104}, {105, 138}}, false},
		{"bottles", "bottle-detection.mp4", [][2]float64{{0, 9.8}, {10, 19.8}, {20, 29.8}, {30, 39.6}}, false},
		{"flower", "flower.mp4", [][2]float64{{0, 2.4}, {2.5, 4.9}}, false},
	}
}

const spliceFPS = 25

// spliced is a programme whose truth is known by construction.
type spliced struct {
	path     string
	concepts []string // by frame
	cuts     []float64
}

// splice makes a programme of the chosen takes in a random order, with labels beside it.
func splice(b *testing.B, dir string, seed uint64, chosen func(take, takes int) bool) spliced {
	type cutting struct {
		footage
		take int
	}
	r := rand.New(rand.NewPCG(seed, 0))
	var left []cutting
	for _, f := range realFootage() {
		for i := range f.takes {
			if chosen(i, len(f.takes)) {
				left = append(left, slices.Repeat([]cutting{{f, i}}, max(1, 8/len(f.takes)))...)
			}
		}
	}
	// A fixed camera, or a take, that followed itself would make no cut to find.
	for ordered := false; !ordered; {
		r.Shuffle(len(left), func(i, j int) { left[i], left[j] = left[j], left[i] })
		ordered = true
		for i, c := range left[1:] {
			ordered = ordered && (c.file != left[i].file || c.edited && c.take != left[i].take)
		}
	}
	s := spliced{path: filepath.Join(dir, fmt.Sprint(seed, ".mkv"))}
	var args []string
	graph, inputs, labels := "", "", "start,end,concept\n"
	for i, c := range left {
		take := c.takes[c.take]
		length := min(take[1]-take[0]-0.1, 2+4*r.Float64())
		from, frames := take[0]+r.Float64()*(take[1]-take[0]-0.1-length), int(length*spliceFPS)
		args = append(args, "-threads", "1", "-ss", fmt.Sprint(from), "-t", fmt.Sprint(length+0.3), "-i", clip(b, c.file))
		graph += fmt.Sprintf("[%d:v]scale=320:180,setsar=1,format=yuv420p,setpts=PTS-STARTPTS,fps=%d,trim=end_frame=%d[v%[1]d];", i, spliceFPS, frames)
		inputs += fmt.Sprintf("[v%d]", i)
		start := float64(len(s.concepts)) / spliceFPS
		s.cuts, s.concepts = append(s.cuts, start), append(s.concepts, slices.Repeat([]string{c.concept}, frames)...)
		labels += fmt.Sprintf("%.2f,%.2f,%s\n", start, float64(len(s.concepts))/spliceFPS, c.concept)
	}
	graph += fmt.Sprintf("%sconcat=n=%d,settb=1/%d,setpts=N", inputs, len(left), spliceFPS)
	ffmpeg(b, append(args, "-filter_complex", graph, "-r", fmt.Sprint(spliceFPS), "-c:v", "libx264", "-preset", "veryfast", "-g", "50", s.path)...)
	if got := probe(b, "stream=nb_read_packets", "-count_packets", s.path); got[0] != strconv.Itoa(len(s.concepts)) {
		b.Fatalf("the splice has %s frames, want %d", got, len(s.concepts))
	}
	check(b, os.WriteFile(strings.TrimSuffix(s.path, "mkv")+"csv", []byte(labels), 0o600))
	s.cuts = s.cuts[1:]
	return s
}

// marks counts what was right in some programmes.
type marks struct {
	frames, right, rightAlone map[string]float64 // by concept
	cuts, found, foundRight   float64
}

// add marks a programme, beside the same model's verdict on each sample alone.
func (m *marks) add(b *testing.B, s spliced, indexDir string) {
	got := indexTitle(b, indexDir, s.path)
	store := index.NewStore(indexDir)
	model, samples := must(store.Model(index.DefaultModel)), must(store.Index(must(strconv.ParseUint(got.ID, 16, 64)))).Samples
	for frame, want := range s.concepts {
		at := (float64(frame) + 0.5) / spliceFPS
		for len(samples) > 1 && samples[1].Time.Seconds() <= at {
			samples = samples[1:]
		}
		if m.frames[want]++; got.conceptAt(at) == want {
			m.right[want]++
		}
		if model.Concepts[model.Label(shots.Samples{samples[0]})[0]].Name == want {
			m.rightAlone[want]++
		}
	}
	m.cuts, m.found = m.cuts+float64(len(s.cuts)), m.found+float64(len(got.Cuts))
	for _, cut := range s.cuts {
		if slices.ContainsFunc(got.Cuts, func(t float64) bool { return math.Abs(t-cut) < 0.5/spliceFPS }) {
			m.foundRight++
		}
	}
}

// BenchmarkIndexAccuracy divides each clip's takes in two, trains on a programme
// from one side and marks one from the other, and then swaps the sides. The
// targets are 90 % of frames and a cut F1 of 0.9.
func BenchmarkIndexAccuracy(b *testing.B) {
	firstSeed := must(strconv.ParseUint(cmp.Or(os.Getenv("SPLICE_SEED"), "1"), 10, 64))
	for _, division := range []struct {
		name  string
		first func(take, takes int) bool
	}{
		{"alternate", func(take, _ int) bool { return take%2 == 0 }},
		{"halves", func(take, takes int) bool { return take < takes/2 }},
	} {
		b.Run(division.name, func(b *testing.B) {
			m := marks{frames: map[string]float64{}, right: map[string]float64{}, rightAlone: map[string]float64{}}
			dir := b.TempDir()
			for seed := firstSeed; seed < firstSeed+4; seed += 2 {
				sides := []spliced{
					splice(b, dir, seed, division.first),
					splice(b, dir, seed+1, func(take, takes int) bool { return !division.first(take, takes) }),
				}
				for i, side := range sides {
					indexing(b, dir, "train", side.path)
					m.add(b, sides[1-i], dir)
				}
			}
			var frames, right, alone float64
			for _, f := range realFootage() {
				n := m.frames[f.concept]
				fmt.Printf("%-8s %5.0f frames: %5.1f %% right, %5.1f %% alone\n", f.concept, n, 100*m.right[f.concept]/n, 100*m.rightAlone[f.concept]/n)
				frames, right, alone = frames+n, right+m.right[f.concept], alone+m.rightAlone[f.concept]
			}
			f1 := 2 * m.foundRight / (m.cuts + m.found)
			fmt.Printf("%-8s %5.0f frames: %5.1f %% right, %5.1f %% alone; %.0f of %.0f cuts found and %.0f false, F1 %.3f\n",
				"all", frames, 100*right/frames, 100*alone/frames, m.foundRight, m.cuts, m.found-m.foundRight, f1)
			if b.ReportMetric(0, "ns/op"); right < 0.9*frames || f1 < 0.9 {
				b.Error("below a target")
			}
		})
	}
}

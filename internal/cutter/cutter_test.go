package cutter

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/transcache/transcache/media"
)

const (
	picture = 40 * time.Millisecond
	ms      = time.Millisecond
)

func testTitle(slack time.Duration) *media.Title {
	return &media.Title{Slack: slack, Formats: media.Formats{
		Video: &media.VideoFormat{FPS: 25},
		Audio: &media.AudioFormat{SampleRate: 48000, FrameSamples: 1024, Grid: 1024},
	}}
}

// stream returns 20 s of frames with keyframes at random, the sound skewed
// against the pictures as an origin may interleave it.
func stream(r *rand.Rand) []media.Frame {
	var frames []media.Frame
	odds := 1 + r.IntN(80)
	for i := range 500 {
		frames = append(frames, media.Frame{Key: i == 0 || r.IntN(odds) == 0, PTS: time.Duration(i) * picture, Data: fmt.Append(nil, "v", i)})
	}
	for i := range int64(937) {
		frames = append(frames, media.Frame{Track: media.Audio, PTS: media.TicksTime(1024*i, 48000), Data: fmt.Append(nil, "a", i)})
	}
	skew := time.Duration(r.IntN(2000)-1000) * ms
	sent := func(f media.Frame) time.Duration { return f.PTS + time.Duration(f.Track)*skew }
	slices.SortStableFunc(frames, func(a, b media.Frame) int { return int(sent(a) - sent(b)) })
	return frames
}

type content struct {
	Span   media.Span
	Frames [media.Tracks][]media.Frame
}

func cutAll(title *media.Title, start *media.Boundary, known []media.Boundary, frames []media.Frame) ([]content, error) {
	var blocks []*media.Block
	c := New(Options{
		Title: title, Start: start, MaxBytes: 1 << 20,
		Known: func(_, _ time.Duration) []media.Boundary { return known },
		Begin: func(b media.Boundary) *media.Block {
			blocks = append(blocks, media.NewBlock(b))
			return blocks[len(blocks)-1]
		},
	})
	for _, f := range frames {
		if err := c.Push(f); err != nil {
			return nil, err
		}
	}
	err := c.Finish()
	contents := make([]content, len(blocks))
	for i, b := range blocks {
		err = errors.Join(err, b.Err())
		contents[i].Span, _ = b.Span()
		for t := range media.Tracks {
			for f, end := b.Frame(t, 0); end == nil; f, end = b.Frame(t, len(contents[i].Frames[t])) {
				contents[i].Frames[t] = append(contents[i].Frames[t], f)
			}
		}
	}
	return contents, err
}

func TestAnyReadingGivesTheSameBlocks(t *testing.T) {
	for seed := range uint64(200) {
		r := rand.New(rand.NewPCG(seed, 0))
		frames, title := stream(r), testTitle(time.Second)
		whole, err := cutAll(title, &media.Boundary{}, nil, frames)
		if err != nil {
			t.Fatalf("seed %d: %v", seed, err)
		}
		pictures := 0
		for i, b := range whole {
			video, audio := b.Frames[media.Video], b.Frames[media.Audio]
			pictures += len(video)
			switch {
			case !video[0].Key || video[0].PTS != b.Span.Start.Time, i > 0 && whole[i-1].Span.End != b.Span.Start:
				t.Fatalf("seed %d: block %d does not start at the keyframe where the last ends", seed, i)
			case i > 0 && media.Second(b.Span.Start.Time) == media.Second(whole[i-1].Span.Start.Time):
				t.Fatalf("seed %d: two blocks start in one second", seed)
			case audio[0].PTS > b.Span.Start.Time, audio[len(audio)-1].PTS < min(b.Span.End.Time+250*ms, 19960*ms):
				t.Fatalf("seed %d: the sound of block %d does not overlap its neighbours", seed, i)
			}
		}
		if pictures != 500 {
			t.Fatalf("seed %d: the blocks hold %d pictures", seed, pictures)
		}
		if len(whole) == 1 {
			continue
		}

		// Read again from some boundary, with timestamps that are off and rounded.
		first := 1 + r.IntN(len(whole)-1)
		start, off := whole[first].Span.Start, time.Duration(r.IntN(1800)-900)*ms
		var again []media.Frame
		for _, f := range frames {
			if f.PTS >= start.Time-100*ms {
				if f.PTS += off; f.Track == media.Audio {
					f.PTS = f.PTS.Round(ms)
				}
				again = append(again, f)
			}
		}
		got, err := cutAll(title, &start, nil, again)
		if err != nil || !reflect.DeepEqual(whole[first:], got) {
			t.Fatalf("seed %d, from %v, off by %v: %v\n%s", seed, start.Time, off, err, cmp.Diff(whole[first:], got))
		}
	}
}

// pictures returns frames from pairs of a time in ms and data, keyframes in capitals.
func pictures(pairs ...any) (frames []media.Frame) {
	for pair := range slices.Chunk(pairs, 2) {
		data := pair[1].(string)
		frames = append(frames, media.Frame{PTS: time.Duration(pair[0].(int) * int(ms)), Key: data[0] < 'a', Data: []byte(data)})
	}
	return frames
}

func silent(slack time.Duration) *media.Title {
	title := testTitle(slack)
	title.Audio = nil
	return title
}

func TestLeadingPicturesGoWithTheBlockBefore(t *testing.T) {
	got, err := cutAll(silent(0), &media.Boundary{}, nil, pictures(0, "A", 40, "a", 1000, "B", 920, "b", 960, "c", 1040, "d"))
	if err != nil || len(got) != 2 ||
		!cmp.Equal(got[0].Frames[media.Video], pictures(0, "A", 40, "a", 1000, "B", 920, "b", 960, "c")) ||
		!cmp.Equal(got[1].Frames[media.Video], pictures(1000, "B", 1040, "d")) {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestABlockEndsWhereAnEarlierSeekLanded(t *testing.T) {
	landed, _ := cutAll(silent(time.Second), nil, nil, pictures(1000, "C", 1040, "c"))
	got, err := cutAll(silent(time.Second), &media.Boundary{}, []media.Boundary{landed[0].Span.Start}, pictures(0, "A", 400, "B", 800, "C", 840, "c"))
	if err != nil || len(got) != 2 || !cmp.Equal(got[1], landed[0]) {
		t.Errorf("got %+v, %v; want it to end in %+v", got, err, landed[0])
	}
}

func TestFailuresAreToldApart(t *testing.T) {
	start := &media.Boundary{Time: 2 * time.Second, Print: 1}
	for name, tc := range map[string]struct {
		start  *media.Boundary
		frames []media.Frame
		want   error
	}{
		"another keyframe there": {start, pictures(2000, "X", 4000, "Y"), media.ErrChanged},
		"no keyframe there":      {start, pictures(1000, "X"), media.ErrChanged},
		"landed too late":        {start, pictures(4000, "Y"), ErrLate},
		"nothing left":           {nil, nil, media.ErrOutOfRange},
		"too large":              {nil, pictures(0, "A"+string(make([]byte, 1<<20))), media.ErrUnsupported},
	} {
		if _, err := cutAll(silent(0), tc.start, nil, tc.frames); !errors.Is(err, tc.want) {
			t.Errorf("%s: got %v, want %v", name, err, tc.want)
		}
	}
}

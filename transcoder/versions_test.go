package transcoder

import (
	"math"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/transcache/transcache/configs"
	"github.com/transcache/transcache/media"
)

func titleOf(codec media.Codec, width, height int, fps float64, kbps int64, change func(*media.Title)) *media.Title {
	t := &media.Title{Formats: media.Formats{
		Video: &media.VideoFormat{Coding: media.Coding{Codec: codec, Bitrate: 1000 * kbps}, Width: width, Height: height, FPS: fps, Pixels: yuv420p},
		Audio: &media.AudioFormat{Coding: media.Coding{Codec: media.AAC, Config: []byte{0x11, 0x90}, Bitrate: 96_000}, SampleRate: 48000, Channels: 2},
	}}
	if change != nil {
		change(t)
	}
	return t
}

// The keys name folders in the cache: changing one discards what users stored.
func TestPlanVersions(t *testing.T) {
	silent := func(t *media.Title) { t.Audio = nil }
	for name, tc := range map[string]struct {
		title *media.Title
		want  []string
	}{
		"larger than the ladder": {titleOf(media.H264, 1920, 1080, 50, 8000, nil), []string{
			"source copy_copy", "720p 1280x720p25-2000000_copy", "480p 854x480p25-1000000_copy",
			"360p 640x360p25-600000_48000x2-64000", "240p 426x240p25-300000_48000x2-48000",
		}},
		"fits some steps": {titleOf(media.H264, 640, 360, 29.97, 500, nil), []string{
			"source,720p,480p copy_copy", "360p copy_48000x2-64000", "240p 426x240p30-300000_48000x2-48000",
		}},
		"of unknown rate": {titleOf(media.H264, 320, 180, 25, 0, silent), []string{
			"source copy_copy", "720p 320x180p25-2000000_copy", "480p 320x180p25-1000000_copy",
			"360p 320x180p25-600000_copy", "240p 320x180p25-300000_copy",
		}},
		"not playable, odd size": {titleOf("vp8", 321, 181, 25, 900, func(t *media.Title) { t.Audio.Codec, t.Audio.SampleRate = "mp3", 22050 }), []string{
			" copy_copy", "source,720p 320x180p25-313000_48000x2-128000", "480p 320x180p25-313000_48000x2-96000",
			"360p 320x180p25-313000_48000x2-64000", "240p 320x180p25-313000_48000x2-48000",
		}},
		"turned, wide pixels": {titleOf(media.H264, 360, 288, 25, 200, func(t *media.Title) {
			t.Audio, t.Video.Rotation, t.Video.NeedsContainer, t.Video.PixelAspect = nil, 90, true, 4./3
		}), []string{" copy_copy", "source,720p,480p,360p 288x480p25-603000_copy", "240p 240x400p25-300000_copy"}},
		"sound alone": {titleOf("", 0, 0, 0, 0, func(t *media.Title) { t.Video = nil }), []string{
			"source,720p,480p copy_copy", "360p copy_48000x2-64000", "240p copy_48000x2-48000",
		}},
	} {
		var got []string
		for _, v := range planVersions(tc.title, configs.Default().Ladder) {
			got = append(got, strings.Join(v.Names, ",")+" "+v.Key())
		}
		if diff := cmp.Diff(tc.want, got); diff != "" {
			t.Errorf("%s (-want +got):\n%s", name, diff)
		}
	}
}

func TestCostsStartAsGuessesAndFollowMeasurements(t *testing.T) {
	pool, title := &Pool{}, titleOf(media.H264, 1920, 1080, 25, 8000, nil)
	l, other := pool.Ladder(title, configs.Default().Ladder), pool.Ladder(title, configs.Default().Ladder)
	guess := l.Cost(0, 3)
	if !(l.Cost(2, 3) < guess && guess < l.Cost(0, 1)) || !math.IsInf(l.Cost(3, 2), 1) || l.Cost(2, 2) != 0 {
		t.Errorf("the guesses are out of order: %v, %v, %v, %v", l.Cost(2, 3), guess, l.Cost(0, 1), l.Cost(3, 2))
	}
	for range 5 {
		l.measure(edge{0, 3}, 2*guess, 2)
	}
	if got := l.Cost(0, 3) / guess; math.Abs(got-2) > 0.02 {
		t.Errorf("after ten dear seconds the cost is %.2f of the guess, want 2", got)
	}
	if got := other.Cost(0, 3) / guess; got < 1.5 || got > 2 {
		t.Errorf("another title's guess moved to %.2f of itself, want most of the way to 2", got)
	}
	if l.measure(edge{0, 3}, 0, 2); l.Cost(0, 3) < 1.5*guess {
		t.Errorf("one cheap block took the cost down to %.2f of the guess", l.Cost(0, 3)/guess)
	}
}

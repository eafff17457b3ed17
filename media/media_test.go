package media_test

import (
	"errors"
	"io"
	"testing"
	"time"

	"github.com/transcache/transcache/media"
)

func TestSegmentsDoubleUpToTheirCap(t *testing.T) {
	for segment, second := range []int{0, 1, 2, 4, 8, 16, 32, 64, 128, 192, 256} {
		s := media.Segment(segment)
		if got := media.SegmentAt(time.Duration(second) * time.Second); got != s {
			t.Errorf("second %d is in segment %d, want %d", second, got, s)
		}
		if media.SegmentAt(s.Start()) != s || s > 0 && media.SegmentAt(s.Start()-1) != s-1 {
			t.Errorf("segment %d does not start at %v", s, s.Start())
		}
	}
	if got := media.Second(1999 * time.Millisecond); got != 2 {
		t.Errorf("a keyframe rounded down from 2 s is in second %d", got)
	}
}

func TestTicksSurviveTheRoundTrip(t *testing.T) {
	for _, rate := range []int{8000, 44100, 48000, 90000} {
		for _, ticks := range []int64{-1025, -1, 0, 1, 1023, 24*3600*90000 + 1} {
			if got := media.Ticks(media.TicksTime(ticks, rate), rate); got != ticks {
				t.Errorf("%d ticks at %d Hz come back as %d", ticks, rate, got)
			}
		}
	}
}

func TestBlockIsReadableWhileItFills(t *testing.T) {
	b := media.NewBlock(media.Boundary{Time: time.Second})
	changed := b.Changed()
	if _, err := b.Frame(media.Video, 0); !errors.Is(err, media.ErrPending) {
		t.Fatalf("an empty block gave %v", err)
	}
	_ = b.Append(media.Frame{Data: []byte("key")})
	select {
	case <-changed:
	default:
		t.Error("a write woke nobody")
	}
	b.EndTrack(media.Video)
	failure := errors.New("origin gone")
	b.Fail(failure)

	f, first := b.Frame(media.Video, 0)
	_, second := b.Frame(media.Video, 1)
	_, sound := b.Frame(media.Audio, 0)
	if string(f.Data) != "key" || first != nil || !errors.Is(second, io.EOF) || !errors.Is(sound, failure) || !errors.Is(b.Err(), failure) {
		t.Errorf("after a failure: %q, %v, %v, %v, %v", f.Data, first, second, sound, b.Err())
	}
}

func TestRewindHidesASecondAttempt(t *testing.T) {
	picture := func(data string) media.Frame { return media.Frame{Data: []byte(data)} }
	sound := func(ms int) media.Frame {
		return media.Frame{Track: media.Audio, PTS: time.Duration(ms) * time.Millisecond, Data: []byte("s")}
	}
	b := media.NewBlock(media.Boundary{})
	err := errors.Join(b.Append(picture("a")), b.Append(sound(20)), b.Append(sound(40)))
	b.Rewind()
	for _, f := range []media.Frame{picture("a"), picture("b"), sound(0), sound(20), sound(40), sound(60)} {
		err = errors.Join(err, b.Append(f))
	}
	if err != nil || b.Bytes() != 5 {
		t.Errorf("got %v and %d frames, want two pictures and three frames of sound", err, b.Bytes())
	}
	if b.Rewind(); b.Append(picture("other")) == nil {
		t.Error("a different picture was accepted in place of one already read")
	}
}

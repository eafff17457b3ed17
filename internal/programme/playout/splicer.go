package playout

import (
	"time"

	"github.com/transcache/transcache/media"
)

// splicer moves frames onto the programme's timeline. Its sound is one unbroken
// grid of frames, with silence wherever an item has none.
type splicer struct {
	sound *media.AudioFormat // nil if there is none
	yield func(media.Frame) error

	shift  time.Duration // from the item's title to the programme
	end    time.Duration // of the item, in the programme
	begun  bool
	silent bool  // the cell has no sound
	heard  int64 // the number of the next frame of sound
}

func (s *splicer) soundTime() time.Duration {
	return media.TicksTime(s.heard*int64(s.sound.FrameSamples), s.sound.SampleRate)
}

// begin notes the start of a cell, in its title's time.
func (s *splicer) begin(start time.Duration, silent bool) {
	if s.silent = silent; !s.begun && s.sound != nil {
		samples := int64(s.sound.FrameSamples)
		s.heard = (media.Ticks(start+s.shift, s.sound.SampleRate) + samples - 1) / samples
	}
}

func (s *splicer) add(f media.Frame) error {
	if f.PTS += s.shift; f.Track == media.Video {
		lag := time.Second // by which sound may come behind its pictures
		if s.begun = true; s.silent {
			lag = 0
		}
		if err := s.yield(f); err != nil {
			return err
		}
		return s.fill(f.PTS - lag)
	} else if s.sound == nil {
		return nil
	}
	// More than half a frame, so that rounding cannot tip one frame and not the next.
	frame := s.sound.FrameDuration()
	if err := s.fill(min(f.PTS+frame/4, s.end)); err != nil || f.PTS < s.soundTime()-frame*3/4 || s.soundTime()+frame > s.end {
		return err
	}
	return s.play(f.Data)
}

// fill adds the silence that ends by a time.
func (s *splicer) fill(until time.Duration) (err error) {
	for err == nil && s.sound != nil && s.soundTime()+s.sound.FrameDuration() <= until {
		// AAC's raw data block with one channel or a pair, of no bands.
		err = s.play([][]byte{{0x01, 0x40, 0x20, 0x07}, {0x21, 0x10, 0x04, 0x60, 0x8c, 0x1c}}[s.sound.Channels-1])
	}
	return err
}

func (s *splicer) play(data []byte) error {
	f := media.Frame{Track: media.Audio, PTS: s.soundTime(), Data: data}
	s.heard++
	return s.yield(f)
}

package cutter

import (
	"iter"
	"math"
	"time"

	"github.com/transcache/transcache/media"
)

const (
	// overlapFrames is how far a block's sound runs past its end. A join needs
	// four frames for the next block's codecs to settle, and each generation
	// of transcoding uses up two or three more.
	overlapFrames = 12
	// maxSkew is how far apart an origin may interleave picture and sound.
	maxSkew = 2 * time.Second
	// maxRounding is the error of a timestamp in whole milliseconds, and a little.
	maxRounding = 1500 * time.Microsecond
)

// sound holds frames of sound until the pictures show which blocks they are in.
type sound struct {
	format         *media.AudioFormat // nil if the title is silent
	frame, overlap time.Duration
	phase          int64
	held           []media.Frame // as the origin stamped them
	heldBytes      int64
	recent         []media.Frame // released, and kept for the start of the next block
	end            time.Duration // of what was released
}

func newSound(a *media.AudioFormat) sound {
	if a == nil {
		return sound{}
	}
	const encodedFrame = 1024 * time.Second / 44100
	frame := a.FrameDuration()
	return sound{format: a, frame: frame, overlap: overlapFrames * max(frame, encodedFrame), phase: int64(a.Phase)}
}

func (s *sound) hold(f media.Frame) {
	s.held = append(s.held, f)
	s.heldBytes += int64(len(f.Data))
}

func (s *sound) pop() media.Frame {
	f := s.held[0]
	s.held = s.held[1:]
	s.heldBytes -= int64(len(f.Data))
	return f
}

// forget drops what is well before clock, while no block has begun.
func (s *sound) forget(clock time.Duration) {
	const most = 4096
	for len(s.held) > most || len(s.held) > 0 && s.held[0].PTS < clock-maxSkew {
		s.pop()
	}
}

// release yields the held frames that, once shifted, come before a time.
func (s *sound) release(before, shift time.Duration) iter.Seq[media.Frame] {
	return func(yield func(media.Frame) bool) {
		for len(s.held) > 0 && s.held[0].PTS+shift < before {
			f := s.pop()
			f.PTS = s.snap(f.PTS + shift)
			s.end = max(s.end, f.PTS+s.frame)
			s.recent = append(s.recent, f)
			for s.recent[0].PTS < f.PTS-s.overlap-maxSkew {
				s.recent = s.recent[1:]
			}
			if !yield(f) {
				return
			}
		}
	}
}

// passed reports whether all the sound of a block with the given end has been
// released, or is not going to come.
func (s *sound) passed(end, clock time.Duration) bool {
	return s.format == nil || s.end-s.frame >= end+s.overlap || clock > end+s.overlap+maxSkew
}

// snap restores a rounded timestamp to the very sample, without which blocks
// that are encoded apart would be out of phase. A frame that is off the grid
// moves the grid.
func (s *sound) snap(pts time.Duration) time.Duration {
	grid, rate := float64(s.format.Grid), s.format.SampleRate
	if grid == 0 {
		return pts
	}
	sample := media.Ticks(pts, rate)
	nearest := media.TicksTime(s.phase+int64(math.Round(float64(sample-s.phase)/grid)*grid), rate)
	if (nearest - pts).Abs() <= maxRounding {
		return nearest
	}
	s.phase = sample
	return media.TicksTime(sample, rate)
}

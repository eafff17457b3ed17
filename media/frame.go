// Package media defines the words of transcache as types: title, version,
// block, segment and frame. It imports nothing else of the project.
package media

import "time"

// Track tells picture from sound.
type Track uint8

// A title has at most one track of each kind.
const (
	Video Track = iota
	Audio
	// Tracks is the number of kinds, for sizing and ranging.
	Tracks
)

// Frame is one coded picture, or one packet of sound.
type Frame struct {
	Track Track
	// Key marks a frame of the lead track at which decoding can begin.
	Key bool
	// Hidden marks a picture that an edit list says to decode but not to show.
	Hidden bool
	// PTS is when the frame is presented, on the timeline that all versions of
	// a title share. Sound before zero only primes its decoder.
	PTS time.Duration
	// Data is shared and never modified. For H.264 and H.265 it is NAL units
	// behind four-byte lengths, with the parameter sets in every keyframe.
	Data []byte
}

// The bits of [Frame.Flags], which are part of the cache's stored format.
const (
	flagAudio = 1 << iota
	flagKey
	flagHidden
)

// Flags packs Track, Key and Hidden into a byte.
func (f Frame) Flags() byte {
	flags := byte(f.Track) * flagAudio
	if f.Key {
		flags |= flagKey
	}
	if f.Hidden {
		flags |= flagHidden
	}
	return flags
}

// FrameOf returns the frame with the given [Frame.Flags].
func FrameOf(flags byte, pts time.Duration, data []byte) Frame {
	return Frame{Track: Track(flags & flagAudio), Key: flags&flagKey != 0, Hidden: flags&flagHidden != 0, PTS: pts, Data: data}
}

// Ticks converts t to the nearest count of a clock that runs at rate Hz.
func Ticks(t time.Duration, rate int) int64 {
	seconds, rest := int64(t/time.Second), int64(t%time.Second)
	return seconds*int64(rate) + divRound(rest*int64(rate), int64(time.Second))
}

// TicksTime is the inverse of [Ticks].
func TicksTime(ticks int64, rate int) time.Duration {
	seconds, rest := ticks/int64(rate), ticks%int64(rate)
	return time.Duration(seconds*int64(time.Second) + divRound(rest*int64(time.Second), int64(rate)))
}

func divRound(a, b int64) int64 {
	if a < 0 {
		return (a - b/2) / b
	}
	return (a + b/2) / b
}

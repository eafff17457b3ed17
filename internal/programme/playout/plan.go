// Package playout makes programmes playable. It is an origin, whose titles are
// programmes and whose frames come from other titles' blocks, so a programme is
// cached, admitted, sought and served like any title.
package playout

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"regexp"
	"slices"
	"time"

	"github.com/transcache/transcache/internal/programme/summary"
	"github.com/transcache/transcache/media"
)

// Prefix is where programmes are mounted.
const Prefix = "_programmes"

// Plan is all that it takes to play a programme. Its JSON form is a stored format.
type Plan struct {
	// Version is what was asked for, and the formats are those of all its items.
	Version string `json:"version"`
	media.Formats
	Smoothing string           `json:"smoothing,omitempty"`
	Needs     media.Derivation `json:"needs"`
	// Ceiling, unless it is zero, is the bit rate that no item may exceed its allowance at.
	Ceiling int64  `json:"ceiling,omitempty"`
	Items   []Item `json:"items"`
}

// Item is a range of a title, to be played or to be held as a still.
type Item struct {
	// Title is its path, and ID tells it from what may replace it there.
	Title   string        `json:"title"`
	ID      uint64        `json:"id,string"`
	Level   summary.Level `json:"level"`
	Start   time.Duration `json:"start_ns"`
	End     time.Duration `json:"end_ns"`
	Hold    time.Duration `json:"hold_ns,omitempty"`
	Concept string        `json:"concept,omitempty"`
}

// Part returns the range, and how to show it.
func (i Item) Part() summary.Part {
	return summary.Part{Level: i.Level, Start: i.Start, End: i.End, Hold: i.Hold}
}

// ID names a plan by its content.
func (p *Plan) ID() string {
	same := *p
	same.Needs = media.Derivation{} // a measurement, which moves
	data, _ := json.Marshal(same)   // its numbers are finite
	sum := sha256.Sum256(data)
	return hex.EncodeToString(sum[:16])
}

var planID = regexp.MustCompile(`^[0-9a-f]{32}$`)

// Path returns the path at which the programme plays.
func (p *Plan) Path() string { return Prefix + "/" + p.ID() }

// Duration returns the viewing time.
func (p *Plan) Duration() (d time.Duration) {
	for _, item := range p.Items {
		d += item.Part().Duration()
	}
	return d
}

// Check returns an error unless p is fit to play.
func (p *Plan) Check() error {
	v, a := p.Video, p.Audio
	switch {
	case len(p.Items) == 0 || slices.ContainsFunc(p.Items, func(i Item) bool { return i.Start < 0 || i.End <= i.Start || i.Hold < 0 }):
		return errors.New("it has no items, or an empty one")
	case v == nil || v.Codec != media.H264 || min(v.Width, v.Height) < 2 || v.FPS <= 0:
		return errors.New("its pictures are not H.264")
	case a != nil && (a.Codec != media.AAC || a.Channels < 1 || a.Channels > 2 || a.FrameSamples < 1 || a.SampleRate < 1):
		return errors.New("its sound is not AAC in one or two channels")
	default:
		return nil
	}
}

// copies reports, for each track, whether a title's frames can be the programme's as they are.
func (p *Plan) copies(f media.Formats) (copies [media.Tracks]bool) {
	copies[media.Video] = bytes.Equal(f.Video.Config, p.Video.Config) && f.Video.Bitrate <= p.Video.Bitrate
	copies[media.Audio] = f.Audio == nil || p.Audio == nil || p.TakesTrack(media.Audio, f) && f.Audio.Bitrate > 0 && f.Audio.Bitrate <= p.Audio.Bitrate
	return copies
}

// Package summary shortens a piece of a title, in several ways.
package summary

import (
	"cmp"
	"slices"
	"time"

	"github.com/transcache/transcache/internal/programme/shots"
)

// Level is a kind of summary.
type Level string

// The levels, from most detail to least.
const (
	Whole    Level = "whole"
	Excerpt  Level = "excerpt"
	Panorama Level = "panorama"
	KeyFrame Level = "keyframe"
)

// How long each lasts.
const (
	excerptTime  = 2 * time.Second
	panoramaTime = 2 * time.Second
	keyFrameTime = time.Second
)

// Part is a range of a title, and how to show it. Start is the time of a picture.
// A [KeyFrame] is that picture, and a [Panorama] is made from the whole range.
type Part struct {
	Level      Level
	Start, End time.Duration
	// Hold is how long a still is shown. It is zero if the range is played.
	Hold time.Duration
}

// Duration returns the viewing time.
func (p Part) Duration() time.Duration {
	if p.Hold > 0 {
		return p.Hold
	}
	return p.End - p.Start
}

// Summary is parts in order of time, which do not overlap.
type Summary []Part

// piece is what is summarised: samples, of which the last lasts until end.
type piece struct {
	shots.Samples
	end time.Duration
}

// at returns when sample i begins, or the end.
func (p piece) at(i int) time.Duration {
	if i < len(p.Samples) {
		return p.Samples[i].Time
	}
	return p.end
}

func (p piece) slice(from, to int) piece { return piece{p.Samples[from:to], p.at(to)} }

func (p piece) duration() time.Duration { return p.end - p.at(0) }

// split divides p before each sample that parts from the stretch so far.
func (p piece) split(parts func(stretch piece, next shots.Sample) bool) (stretches []piece) {
	from := 0
	for i, s := range p.Samples {
		if i > from && parts(p.slice(from, i), s) {
			stretches, from = append(stretches, p.slice(from, i)), i
		}
	}
	return append(stretches, p.slice(from, len(p.Samples)))
}

// Of returns the summaries of a piece, given its samples, of which there is one
// at least. The first is the whole, and the others are shorter.
func Of(samples shots.Samples, end time.Duration) []Summary {
	p := piece{samples, end}
	all := []Summary{{{Level: Whole, Start: p.at(0), End: end}}}
	// Half of the piece, a quarter and so on, down to one excerpt.
	if p.duration() > excerptTime {
		for n := max(1, int(p.duration()/excerptTime/2)); n > 0; n /= 2 {
			all = append(all, p.excerpts(n))
		}
	}
	if p.duration() < keyFrameTime {
		return all
	}
	keyFrames := p.keyFrames()
	if all = append(all, keyFrames); len(keyFrames) > 1 {
		all = append(all, Summary{p.keyFrame()})
	}
	if stills := p.panoramas(); len(stills) > 0 {
		for _, k := range keyFrames {
			if !slices.ContainsFunc(stills, func(s Part) bool { return k.Start < s.End && s.Start < k.End }) {
				stills = append(stills, k)
			}
		}
		slices.SortFunc(stills, func(a, b Part) int { return cmp.Compare(a.Start, b.Start) })
		all = append(all, stills)
	}
	return all
}

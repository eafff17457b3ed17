package summary

import (
	"math"

	"github.com/transcache/transcache/internal/programme/shots"
)

// A pan's measures, in pictures.
const (
	leastPan, mostPan = 0.4, 3
	// leastStep, in a sample, tells a moving camera from one that trembles.
	leastStep = 0.004
)

// panoramas finds where the camera moves steadily one way within a shot.
func (p piece) panoramas() (s Summary) {
	for from := 0; from < len(p.Samples); {
		to, length := p.pan(from)
		if pan := p.slice(from, to); length >= leastPan && pan.duration() >= panoramaTime {
			s = append(s, Part{Level: Panorama, Start: pan.at(0), End: pan.end, Hold: panoramaTime})
		}
		from = max(to, from+1)
	}
	return s
}

// pan returns where the camera's move from a sample on ends, and its length.
func (p piece) pan(from int) (to int, length float64) {
	const straight = 0.7 // the cosine of the sharpest turn
	var x, y float64
	for to = from; to < len(p.Samples) && length < mostPan; to++ {
		s := p.Samples[to]
		dx, dy := float64(s.PanX)/shots.PanUnit, float64(s.PanY)/shots.PanUnit
		step := math.Hypot(dx, dy)
		if s.Cut && to > from || step < leastStep || x*dx+y*dy < straight*length*step {
			break
		}
		x, y = x+dx, y+dy
		length = math.Hypot(x, y)
	}
	return to, length
}

package transcoder

import (
	"math"
	"sync"

	"github.com/transcache/transcache/configs"
	"github.com/transcache/transcache/media"
)

// Cost returns the cores that it takes to make one version from another at
// playing speed: an edge of the object relation graph. It is measured once a
// block has been made, and infinite if from cannot give to.
func (l *Ladder) Cost(from, to int) float64 {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.cost(edge{from, to})
}

// Measured reports whether [Ladder.Cost] is more than a guess.
func (l *Ladder) Measured(from, to int) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	_, measured := l.costs[edge{from, to}]
	return measured
}

func (l *Ladder) cost(e edge) float64 {
	if measured, ok := l.costs[e]; ok {
		return measured
	}
	if e.from == e.to {
		return 0
	}
	if e.from > e.to || !canMake(&l.versions[e.from], &l.versions[e.to]) {
		return math.Inf(1)
	}
	return guessCost(&l.versions[e.from], &l.versions[e.to]) * l.pool.calibration.ratio()
}

// measure moves an edge towards the cost of a block of the given length.
func (l *Ladder) measure(e edge, cost, seconds float64) {
	l.costs[e] = follow(l.cost(e), cost, seconds)
	if to := &l.versions[e.to]; to.Encoded[media.Video] {
		l.pool.calibration.observe(cost/guessCost(&l.versions[e.from], to), seconds)
	}
}

// follow moves an estimate towards a measurement that spans some seconds of
// media. It rises faster than it falls, as reservations rest on it.
func follow(estimate, measured, seconds float64) float64 {
	settling := 10.0
	if measured > estimate {
		settling = 2
	}
	return measured + (estimate-measured)*math.Exp(-seconds/settling)
}

// canMake reports whether from has every track that to takes untouched, and the
// detail that it shows.
func canMake(from, to *media.Version) bool {
	if from.Layer > 0 || from.Smoothing != "" && from.Smoothing != to.Smoothing && to.Smoothing != configs.Blur {
		return false
	}
	for t := range media.Tracks {
		if from.Encoded[t] && !to.Encoded[t] {
			return false
		}
	}
	return true
}

// guessCost is the cost before any measurement, from frame size × frame rate ÷
// coding rate. The rates are those of a modest core.
func guessCost(from, to *media.Version) float64 {
	const decodedPixels, encodedPixels, decodedChannels, encodedChannels = 200e6, 50e6, 1000.0, 150.0
	pixels := func(v *media.VideoFormat) float64 { return float64(v.Width*v.Height) * v.FPS }
	var cost float64
	if to.Encoded[media.Video] {
		cost += pixels(from.Video)/decodedPixels + pixels(to.Video)/encodedPixels
	}
	if to.Encoded[media.Audio] {
		cost += float64(from.Audio.Channels)/decodedChannels + float64(to.Audio.Channels)/encodedChannels
	}
	return cost
}

// calibration is how measured costs compare with their guesses on this
// machine, which improves the guesses for titles not yet measured.
type calibration struct {
	mu     sync.Mutex
	excess float64 // measured ÷ guessed − 1
}

func (c *calibration) ratio() float64 {
	c.mu.Lock()
	defer c.mu.Unlock()
	return 1 + c.excess
}

func (c *calibration) observe(ratio, seconds float64) {
	// Slower than an edge, and bounded: one odd title must not speak for all.
	const slower, least, most = 5, 0.5, 4
	c.mu.Lock()
	defer c.mu.Unlock()
	c.excess = follow(1+c.excess, min(max(ratio, least), most), seconds/slower) - 1
}

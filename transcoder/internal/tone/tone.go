// Package tone maps HDR pictures to SDR: from BT.2100's PQ or HLG to BT.709.
package tone

import (
	"math"

	"github.com/transcache/transcache/media"
)

const (
	// white is the level of paper in HDR, in nits (BT.2408), and peak the
	// brightest that is told apart from it. Most masters stop there.
	white, peak = 203.0, 1000.0
	// knee is the part of white up to which light is left as it is.
	knee = 0.5
	// steps is the length of the tables, which are indexed by signal.
	steps = 1024
)

// Planes is a 4:2:0 picture of limited range: luma, blue and red difference.
type Planes[T uint8 | uint16] struct {
	Samples [3][]T
	Stride  [3]int
}

// Map converts pictures of one transfer function.
type Map struct {
	light [steps]float32 // of a signal, as a multiple of white
	gain  [steps]float32 // for a pixel whose strongest component has that signal
	// signal is SDR's, by the square root of the light so that shadows have steps enough.
	signal [steps]float32
}

// NewMap returns the map for an HDR colour description.
func NewMap(c media.Colour) *Map {
	m := &Map{gain: [steps]float32{1}}
	for i := range steps {
		e := float64(i) / (steps - 1)
		light, system := pq(e)/white, 1.0
		if c.Transfer == media.TransferHLG {
			scene := hlg(e)
			light, system = scene*peak/white, math.Pow(scene, 0.2)
		}
		m.light[i], m.signal[i] = float32(light), float32(math.Pow(e*e, 1/2.4))
		if light > 0 {
			m.gain[i] = float32(compress(light*system) / light)
		}
	}
	return m
}

// pq returns the nits of a signal (SMPTE ST 2084).
func pq(e float64) float64 {
	const m1, m2, c1, c2, c3 = 2610. / 16384, 2523. / 32, 3424. / 4096, 2413. / 128, 2392. / 128
	p := math.Pow(e, 1/m2)
	return 10000 * math.Pow(max(p-c1, 0)/(c2-c3*p), 1/m1)
}

// hlg returns the scene light of a signal, from 0 to 1.
func hlg(e float64) float64 {
	const a, b, c = 0.17883277, 0.28466892, 0.55991073
	if e <= 0.5 {
		return e * e / 3
	}
	return (math.Exp((e-c)/a) + b) / 12
}

// compress brings the light above the knee into what is left below 1.
func compress(light float64) float64 {
	if light <= knee {
		return light
	}
	over, most := (light-knee)/(1-knee), (peak/white-knee)/(1-knee)
	return knee + (1-knee)*min(over*(1+over/(most*most))/(1+over), 1)
}

// Convert maps a ten-bit picture of even size to an eight-bit one. A pixel's
// components are scaled alike, which keeps its hue.
func (m *Map) Convert(to Planes[uint8], from Planes[uint16], width, height int) {
	for y := range height / 2 {
		for x := range width / 2 {
			cb := (float32(from.Samples[1][y*from.Stride[1]+x]) - 512) / 896
			cr := (float32(from.Samples[2][y*from.Stride[2]+x]) - 512) / 896
			var blue, red float32
			for i := range 4 {
				row, column := 2*y+i/2, 2*x+i%2
				r, g, b := m.pixel((float32(from.Samples[0][row*from.Stride[0]+column])-64)/876, cb, cr)
				luma := 0.2126*r + 0.7152*g + 0.0722*b
				to.Samples[0][row*to.Stride[0]+column] = uint8(16.5 + 219*luma)
				blue, red = blue+b-luma, red+r-luma
			}
			to.Samples[1][y*to.Stride[1]+x] = uint8(128.5 + 224/1.8556/4*blue)
			to.Samples[2][y*to.Stride[2]+x] = uint8(128.5 + 224/1.5748/4*red)
		}
	}
}

func (m *Map) pixel(luma, cb, cr float32) (r, g, b float32) {
	ri, gi, bi := index(luma+1.4746*cr), index(luma-0.16455*cb-0.57135*cr), index(luma+1.8814*cb)
	gain := m.gain[max(ri, gi, bi)]
	r, g, b = gain*m.light[ri], gain*m.light[gi], gain*m.light[bi]
	// BT.2087's matrix, from the wide primaries to BT.709's.
	return m.encode(1.6605*r - 0.5876*g - 0.0728*b), m.encode(-0.1246*r + 1.1329*g - 0.0083*b), m.encode(-0.0182*r - 0.1006*g + 1.1187*b)
}

func (m *Map) encode(light float32) float32 {
	if light <= 0 {
		return 0
	}
	return m.signal[index(float32(math.Sqrt(float64(light))))]
}

func index(signal float32) int { return min(max(int(signal*(steps-1)+0.5), 0), steps-1) }

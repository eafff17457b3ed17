package forecast

import (
	"math"
	"math/bits"
)

const (
	scales       = 5
	ticksPerUnit = 256
)

type perScale [scales]float32

// clock keeps time in ticks, and knows how much counts decay with age.
type clock struct {
	tick     uint32 // wraps, which only a record 16 million units old could notice
	fraction float64
	decay    []perScale // by ageClass
}

func newClock() clock {
	c := clock{decay: make([]perScale, ageClass(math.MaxUint32)+1)}
	// Four scales see bursts and fashions, and the last remembers nearly all.
	for k, life := range [scales]float64{0.125, 0.625, 3.125, 15.625, 4096} {
		for class := range c.decay {
			// Anything less stays zero, since subnormal numbers are slow.
			if lives := middleAge(class) / (life * ticksPerUnit); lives < 50 {
				c.decay[class][k] = float32(math.Exp(-lives))
			}
		}
	}
	return c
}

func (c *clock) advance(units float64) {
	c.fraction += units * ticksPerUnit
	ticks := uint32(c.fraction)
	c.fraction -= float64(ticks)
	c.tick += ticks
}

// since returns what is left, on each scale, of a count made at tick.
func (c *clock) since(tick uint32) *perScale { return &c.decay[ageClass(c.tick-tick)] }

// ageClass keeps an age's five leading bits, so that decay is a table look-up.
func ageClass(ticks uint32) int {
	shift := max(0, bits.Len32(ticks)-5)
	return shift<<4 + int(ticks>>shift)
}

func middleAge(class int) float64 {
	shift := max(0, class>>4-1)
	return math.Ldexp(float64(class-shift<<4)+0.5, shift) - 0.5
}

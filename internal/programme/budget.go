package programme

import (
	"cmp"
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/transcache/transcache/internal/programme/knapsack"
	"github.com/transcache/transcache/internal/programme/summary"
)

// Budget is what a viewer can spend.
type Budget struct {
	// Max has no limit on the battery or the bytes where it is zero.
	Max Cost
	// Class is the device class. One with no energy model counts as a phone.
	Class string
	// Bitrate is the ceiling of the version that is served, sound included, in
	// bits a second.
	Bitrate int64
}

// Cost is what watching takes.
type Cost struct {
	Time time.Duration
	// Battery is energy, as the time for which the device could play its class's
	// usual version on it.
	Battery time.Duration
	Bytes   int64
}

func (c Cost) plus(d Cost) Cost {
	return Cost{c.Time + d.Time, c.Battery + d.Battery, c.Bytes + d.Bytes}
}

func (c Cost) weight() knapsack.Weight {
	return knapsack.Weight{int64(c.Time), int64(c.Battery), c.Bytes}
}

// Check returns an error if no programme could be within the budget, whatever its titles.
func (b Budget) Check() error {
	_, err := b.capacity()
	return err
}

func (b Budget) capacity() (knapsack.Weight, error) {
	const fastest = 10e9
	switch {
	case b.Max.Time <= 0:
		return knapsack.Weight{}, fmt.Errorf("%w: the viewing time must be more than zero", ErrBudget)
	case b.Max.Battery < 0 || b.Max.Bytes < 0:
		return knapsack.Weight{}, fmt.Errorf("%w: the battery time and the bytes cannot be negative", ErrBudget)
	case b.Bitrate <= 0 || b.Bitrate > fastest:
		return knapsack.Weight{}, fmt.Errorf("%w: %d is not a version's bit rate", ErrRequest, b.Bitrate)
	}
	return Cost{b.Max.Time, cmp.Or(b.Max.Battery, math.MaxInt64), cmp.Or(b.Max.Bytes, math.MaxInt64)}.weight(), nil
}

// Each part begins with a keyframe, which takes the bits of keyframeSeconds. A
// still then goes on at stillShare of the rate.
const keyframeSeconds, stillShare = 0.25, 0.125

// Allowance returns the bytes that a part has been reckoned with, for its first
// keyframe and for each second.
func Allowance(part summary.Part, bitrate int64) (opening, perSecond float64) {
	opening, perSecond = keyframeSeconds*float64(bitrate)/8, float64(bitrate)/8
	if part.Hold > 0 {
		perSecond *= stillShare
	}
	return opening, perSecond
}

func (b Budget) cost(s summary.Summary) (c Cost) {
	d := deviceOf(b.Class)
	for _, part := range s {
		shown := part.Duration().Seconds()
		moving := shown
		if part.Hold > 0 {
			moving *= stillShare
		}
		opening, perSecond := Allowance(part, b.Bitrate)
		bits := 8 * (opening + perSecond*shown)
		battery := d.joules(shown, moving, bits) / d.joules(1, 1, d.usual)
		c = c.plus(Cost{part.Duration(), time.Duration(math.Ceil(battery * float64(time.Second))), int64(math.Ceil(bits / 8))})
	}
	return c
}

// device is an energy model. Its figures are round assumptions, not measurements,
// and only their ratios matter.
type device struct {
	screen, decoder float64 // watts
	radio           float64 // joules for a megabit
	usual           float64 // bits a second
}

func deviceOf(class string) device {
	switch strings.ToLower(class) {
	case "tv":
		return device{screen: 60, decoder: 3, radio: 0.05, usual: 5e6}
	case "laptop":
		return device{screen: 6, decoder: 2, radio: 0.2, usual: 2.128e6}
	case "tablet":
		return device{screen: 2.5, decoder: 0.5, radio: 0.3, usual: 1.096e6}
	case "lowlink":
		return device{screen: 0.6, decoder: 0.2, radio: 2, usual: 0.348e6}
	default:
		return device{screen: 0.6, decoder: 0.3, radio: 0.8, usual: 0.664e6}
	}
}

func (d device) joules(shown, moving, bits float64) float64 {
	return d.screen*shown + d.decoder*moving + d.radio*bits/1e6
}

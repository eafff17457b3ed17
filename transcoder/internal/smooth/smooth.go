// Package smooth removes detail from pictures, so that they take fewer bits.
package smooth

import "github.com/transcache/transcache/configs"

// Plane is one component of a 4:2:0 picture.
type Plane struct {
	Samples               []byte
	Width, Height, Stride int
}

func (p Plane) row(y int) []byte { return p.Samples[y*p.Stride:][:p.Width] }

// copyOf makes p, in memory of its own, the same as src.
func (p *Plane) copyOf(src Plane) {
	*p = Plane{append(p.Samples[:0], src.Samples...), src.Width, src.Height, src.Stride}
}

// Filter changes a picture in place. It is given those of one block, in order.
type Filter func([3]Plane)

// Named returns a new filter for a step's smoothing, or nil for none.
func Named(name string) Filter {
	switch name {
	case configs.Saliency:
		return new(saliency).filter
	case configs.Blur:
		const sigma = 22 // pixels of luma
		var g gaussian
		return func(planes [3]Plane) {
			for i, p := range planes {
				g.blur(p, sigma>>min(i, 1))
			}
		}
	default:
		return nil
	}
}

// gaussian holds the memory for blurring.
type gaussian struct {
	across Plane
	sums   []int
}

// blur takes the mean of a box three times, which is within 3 % of a Gaussian
// whose deviation is the box's radius and a half.
func (g *gaussian) blur(p Plane, radius int) {
	g.across.copyOf(p)
	for range 3 {
		g.box(p, radius)
	}
}

func (g *gaussian) box(p Plane, radius int) {
	const one = 1 << 20
	share := one / (2*radius + 1)
	for y := range p.Height {
		from, to, sum := p.row(y), g.across.row(y), 0
		for x := -radius; x <= radius; x++ {
			sum += int(from[min(max(x, 0), p.Width-1)])
		}
		for x := range to {
			to[x] = byte((sum*share + one/2) / one)
			sum += int(from[min(x+radius+1, p.Width-1)]) - int(from[max(x-radius, 0)])
		}
	}
	g.sums = append(g.sums[:0], make([]int, p.Width)...)
	for y := -radius; y <= radius; y++ {
		for x, level := range g.across.row(min(max(y, 0), p.Height-1)) {
			g.sums[x] += int(level)
		}
	}
	for y := range p.Height {
		to, entering, leaving := p.row(y), g.across.row(min(y+radius+1, p.Height-1)), g.across.row(max(y-radius, 0))
		for x, sum := range g.sums {
			to[x] = byte((sum*share + one/2) / one)
			g.sums[x] += int(entering[x]) - int(leaving[x])
		}
	}
}

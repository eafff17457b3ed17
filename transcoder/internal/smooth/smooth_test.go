package smooth

import (
	"math"
	"testing"

	"github.com/transcache/transcache/configs"
)

func picture(width, height int, level func(x, y int) byte) (planes [3]Plane) {
	for i := range planes {
		w, h := width>>min(i, 1), height>>min(i, 1)
		planes[i] = Plane{make([]byte, (w+3)*h), w, h, w + 3}
		for j := range w * h {
			planes[i].row(j / w)[j%w] = level(j%w, j/w)
		}
	}
	return planes
}

func TestBlurIsAGaussianOfThePapersWidth(t *testing.T) {
	p := picture(300, 18, func(x, _ int) byte { return byte(min(x/150, 1) * 200) })
	Named(configs.Blur)(p)
	for x, got := range p[0].row(9) {
		if want := 100 * (1 + math.Erf((float64(x)-149.5)/22.5/math.Sqrt2)); math.Abs(float64(got)-want) > 3 {
			t.Fatalf("at %d the edge is %d, want %.0f", x, got, want)
		}
	}
}

func TestSaliencyKeepsWhatMovesOrHasEdges(t *testing.T) {
	// Thirds: a faint texture that stays, one that moves, and a strong one that stays.
	scene := func(n int) func(x, y int) byte {
		return func(x, y int) byte {
			return byte(100 + []int{x % 2 * 6, (x + n) % 2 * 6, x % 2 * 60}[x/64%3] + y/99)
		}
	}
	filter, p := Named(configs.Saliency), picture(190, 34, scene(1))
	filter(picture(190, 34, scene(0)))
	filter(p)
	for x, want := range map[int]int{30: 0, 96: 6, 160: 60} {
		if row := p[0].row(17); int(max(row[x], row[x+1])-min(row[x], row[x+1])) != want {
			t.Errorf("at %d the texture is %v, want a contrast of %d", x, row[x:x+2], want)
		}
	}
}

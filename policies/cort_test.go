package policies

import (
	"testing"
	"time"
)

func TestCORTProfit(t *testing.T) {
	for _, c := range []struct {
		name   string
		cached []int8
		j      int8
		want   float64
	}{
		{"alone under the root", []int8{0}, 0, 1 + (0.9 - 0.5) + (0.8 - 0.4)},
		{"a child cancels its term", []int8{0, 1}, 0, 1 + (0.8 - 0.4)},
		{"a grandchild does not", []int8{0, 1, 2}, 0, 1 + (0.8 - 0.4)},
		{"under a parent", []int8{0, 1}, 1, 0.5 + (0.4 - 0.2)},
		{"between parent and child", []int8{0, 1, 2}, 1, 0.5},
		{"under the cheapest parent", []int8{0, 1, 2}, 2, 0.2},
	} {
		p := newProxy(t, "cort", Options{Capacity: 1000})
		g := ladder()
		for _, v := range c.cached {
			p.Restore(0, key(1, v), g, 10)
		}
		p.books.now = 4 * time.Second
		wantNear(t, c.name, p.policy.(*cort).rank(p.entry(key(1, c.j))), c.want/4)
	}
}

func TestCORTRatesANewcomerByItsLastGap(t *testing.T) {
	p := newProxy(t, "cort", Options{Capacity: 2})
	g := single(1)
	p.getAll(g, 1, 2, 3) // a first access gets only free space
	p.wantCached(t, key(1, 0), key(2, 0))

	p.now += time.Minute
	p.getAll(g, 1, 2, 3) // a gap of 63 s, against segments idle for 2 and 1
	p.wantCached(t, key(1, 0), key(2, 0))

	p.getAll(g, 3) // a gap of 1 s, against 3 and 2
	p.wantCached(t, key(2, 0), key(3, 0))
}

func TestCORTEvictsNothingUnlessAllVictimsAreWorthLess(t *testing.T) {
	p := newProxy(t, "cort", Options{Capacity: 2})
	small, large := single(1), single(2)
	p.getAll(small, 1, 2)
	p.now += time.Minute
	p.getAll(large, 3)
	p.getAll(small, 2)
	p.getAll(large, 3) // its gap of 2 s beats title 1, but not 2
	p.wantCached(t, key(1, 0), key(2, 0))
}

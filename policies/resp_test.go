package policies

import "testing"

func TestGeneralisedProfit(t *testing.T) {
	p := newProxy(t, "resp", Options{Capacity: 1000})
	g := sourceOnly(ladder())
	for v, n := range []int{1, 2, 3} {
		for range n {
			p.Request(0, key(1, int8(v)), g, Route{Origin: true})
		}
	}
	// Σ r(x) × (d + ω(0,x) − ω(j,x)), over the size.
	p.Restore(0, key(1, 1), g, 50)
	wantNear(t, "version 1 alone", p.entry(key(1, 1)).value, (2*(1+0.5)+3*(1+0.4-0.2))/50)

	p.Restore(0, key(1, 0), g, 100)
	wantNear(t, "version 0 given 1", p.entry(key(1, 0)).value, 1.0*1/100)
	wantNear(t, "version 1 given 0", p.entry(key(1, 1)).value, (2*0.5+3*(0.4-0.2))/50)
}

// With one version and a fetch time of 1, a title's profit is its requests.
func TestEBRComparesTotalsWhereGreedyComparesBytes(t *testing.T) {
	for policy, want := range map[string]uint64{"resp": 1, "greedy": 2, "ae": 2} {
		t.Run(policy, func(t *testing.T) {
			p := newProxy(t, policy, Options{Capacity: 10})
			p.repeat(5, key(1, 0), single(10))
			p.repeat(5, key(2, 0), single(2))
			p.wantCached(t, key(want, 0))
			p.repeat(1, key(2, 0), single(2))
			p.wantCached(t, key(2, 0))
		})
	}
}

func TestEBRCountsFreeSpace(t *testing.T) {
	p := newProxy(t, "resp", Options{Capacity: 10})
	p.repeat(1, key(1, 0), single(3))
	p.repeat(9, key(2, 0), single(3))
	p.repeat(2, key(3, 0), single(7))
	p.wantCached(t, key(2, 0), key(3, 0))
}

func TestMPRPacksWhereGreedyWastesSpace(t *testing.T) {
	for policy, want := range map[string][]Key{"greedy": {key(1, 0)}, "mpr": {key(2, 0), key(3, 0)}} {
		t.Run(policy, func(t *testing.T) {
			p := newProxy(t, policy, Options{Capacity: 10, NextRequest: func(Key) int64 { return 0 }})
			six, five := single(6), single(5)
			for range 50 {
				p.getAll(six, 1, 1, 1)
				p.getAll(five, 2, 2, 3, 3)
			}
			p.wantCached(t, want...)
		})
	}
}

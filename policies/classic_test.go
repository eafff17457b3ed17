package policies

import (
	"math"
	"slices"
	"testing"
)

func TestLFUBreaksTiesByRecency(t *testing.T) {
	p := newProxy(t, "lfu", Options{Capacity: 3})
	p.getAll(single(1), 1, 1, 1, 2, 3, 3, 2, 4)
	p.wantCached(t, key(1, 0), key(2, 0), key(4, 0))
}

func TestGDSInflatesByEachVictim(t *testing.T) {
	p := newProxy(t, "gds", Options{Capacity: 15})
	p.getAll(single(5), 1)
	p.getAll(single(10), 2)
	p.getAll(single(8), 3) // evicts 2, worth 1/10
	wantNear(t, "title 3", p.entry(key(3, 0)).value, 1.0/10+1.0/8)
	p.getAll(single(7), 4) // 1, at 1/5, has now fallen behind 3
	p.wantCached(t, key(3, 0), key(4, 0))
}

func TestGDSFCountsUses(t *testing.T) {
	p := newProxy(t, "gdsf", Options{Capacity: 15})
	p.getAll(single(5), 1)
	p.getAll(single(10), 2, 2, 2)
	wantNear(t, "title 2", p.entry(key(2, 0)).value, 3.0/10)
	p.getAll(single(5), 3)
	p.wantCached(t, key(2, 0), key(3, 0))
}

func TestS3FIFOKeepsWhatProvedItselfThroughAScan(t *testing.T) {
	p := newProxy(t, "s3-fifo", Options{Capacity: 10})
	g := single(1)
	scan := func(from, to uint64) {
		for title := from; title < to; title++ {
			p.getAll(g, title)
		}
	}
	p.getAll(g, 1, 1, 1, 2, 2, 3, 4)
	scan(100, 110)
	p.getAll(g, 3) // still a ghost
	scan(110, 140)
	p.getAll(g, 4) // forgotten by now
	scan(140, 170)
	for title, want := range map[uint64]bool{1: true, 2: false, 3: true, 4: false} {
		if got := p.entry(key(title, 0)) != nil; got != want {
			t.Errorf("title %d cached = %v, want %v", title, got, want)
		}
	}
}

func TestBeladyOnTheTextbookString(t *testing.T) {
	titles := []uint64{1, 2, 3, 4, 1, 2, 5, 1, 2, 3, 4, 5}
	var now, misses int
	p := newProxy(t, "belady", Options{Capacity: 3, NextRequest: func(k Key) int64 {
		if i := slices.Index(titles[now+1:], k.Title); i >= 0 {
			return int64(now + 1 + i)
		}
		return math.MaxInt64
	}})
	for now = range titles {
		if p.get(key(titles[now], 0), single(1)).Origin {
			misses++
		}
	}
	if misses != 7 {
		t.Errorf("%d misses, want 7", misses)
	}
}

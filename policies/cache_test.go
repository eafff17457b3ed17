package policies

import (
	"math"
	"slices"
	"strings"
	"testing"
)

func TestNewNamesWhatIsWrong(t *testing.T) {
	for _, c := range []struct {
		name string
		o    Options
		want string
	}{
		{"fifo", Options{}, `unknown policy "fifo": choose one of auto, lru, tec-11,`},
		{"belady", Options{}, "runs only in the simulator"},
		{"lru", Options{Capacity: -1}, "capacity -1 is negative"},
		{"lru", Options{MaxGenerations: -1}, "generation cap -1 is negative"},
	} {
		if _, err := New(c.name, c.o); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("New(%q, %+v) = %v, want an error with %q", c.name, c.o, err, c.want)
		}
	}
}

func TestSegmentGrowsByBlocksWithoutEvictingItself(t *testing.T) {
	p := newProxy(t, "lru", Options{Capacity: 30})
	g := single(10)
	p.getAll(g, 1, 2)
	block := Offer{Key: key(1, 0), Graph: g, Bytes: 10}
	for i, want := range []struct {
		keep  bool
		evict []Key
	}{{true, nil}, {true, []Key{key(2, 0)}}, {false, nil}} {
		if keep, evict := p.Offer(0, block); keep != want.keep || !slices.Equal(evict, want.evict) {
			t.Errorf("block %d: got %v, %v; want %+v", i, keep, evict, want)
		}
	}
}

func TestRefusalLeavesTheOrderAlone(t *testing.T) {
	p := newProxy(t, "lru", Options{Capacity: 30, InUse: func(k Key) bool { return k.Title == 3 }})
	p.getAll(single(10), 1, 2, 3)
	p.getAll(single(25), 4)
	p.wantCached(t, key(1, 0), key(2, 0), key(3, 0))
	p.getAll(single(10), 5)
	p.wantCached(t, key(2, 0), key(3, 0), key(5, 0))
}

func TestForget(t *testing.T) {
	p := newProxy(t, "lru", Options{Capacity: 100})
	p.getAll(single(10), 1, 2)
	p.Forget(key(9, 0), 5)
	p.Forget(key(1, 0), 4)
	if p.Used() != 16 {
		t.Errorf("Used = %d, want 16", p.Used())
	}
	p.Forget(key(1, 0), math.MaxInt64)
	p.wantCached(t, key(2, 0))
}

func TestRestoreKeepsTheLatestUnderEveryPolicy(t *testing.T) {
	for _, name := range Names() {
		t.Run(name, func(t *testing.T) {
			p := newProxy(t, name, Options{Capacity: 40})
			g := ladder()
			for title := range uint64(4) {
				if keep, _ := p.Restore(0, key(title, 2), g, 20); !keep {
					t.Errorf("title %d was not kept", title)
				}
			}
			p.wantCached(t, key(2, 2), key(3, 2))
		})
	}
}

func TestSegmentsInUseAreNotRescanned(t *testing.T) {
	const pinned, offers = 2000, 2000
	for _, idle := range []int64{0, 10} {
		asked, busy := 0, true
		p := newProxy(t, "lru", Options{Capacity: pinned + idle, InUse: func(k Key) bool {
			asked++
			return busy && k.Title < pinned
		}})
		g := single(1)
		for title := range uint64(pinned + offers) {
			p.get(key(title, 0), g)
		}
		if most := pinned + offers*(routineChecks+lastResortChecks+1); asked > most {
			t.Errorf("with %d idle: asked %d times, want at most %d", idle, asked, most)
		}

		busy = false
		for title := range uint64(pinned + offers) {
			p.get(key(1e6+title, 0), g)
		}
		for k := range p.contents() {
			if k.Title < pinned {
				t.Fatalf("with %d idle: %v stayed long after its release", idle, k)
			}
		}
	}
}

package policies

import (
	"flag"
	"maps"
	"math"
	"os"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/transcache/transcache/media"
)

func TestMain(m *testing.M) {
	// A fixed seed, unless the command line gives another.
	if err := flag.Set("rapid.seed", "1"); err != nil {
		panic(err)
	}
	os.Exit(m.Run())
}

func drawGraph(t *rapid.T, versions int) *Graph {
	cost := rapid.SampledFrom([]float64{0, 0.125, 0.25, 0.5, 1, 2, inf, inf})
	g := &Graph{Duration: time.Duration(rapid.IntRange(0, 5).Draw(t, "seconds")) * time.Second}
	for from := range versions {
		g.Rate = append(g.Rate, float64(rapid.IntRange(0, 40).Draw(t, "rate")))
		g.Fetch = append(g.Fetch, cost.Draw(t, "fetch"))
		row := slices.Repeat([]float64{inf}, versions)
		for to := from + 1; to < versions; to++ {
			row[to] = cost.Draw(t, "edge")
		}
		g.Transcode = append(g.Transcode, row)
	}
	return g
}

// ledger is a Cache beside what its answers say that it holds.
type ledger struct {
	*Cache
	graphs []*Graph
	held   map[Key]int64
	inUse  map[Key]bool
	now    time.Duration
}

func (l *ledger) draw(t *rapid.T) (Key, *Graph) {
	l.now += time.Duration(rapid.IntRange(0, 2).Draw(t, "elapsed")) * time.Second
	title := rapid.IntRange(0, len(l.graphs)-1).Draw(t, "title")
	segment := media.Segment(rapid.IntRange(0, 1).Draw(t, "segment"))
	return Key{uint64(title), segment, rapid.Int8Range(0, 2).Draw(t, "version")}, l.graphs[title]
}

func (l *ledger) enter(t *rapid.T, k Key, bytes int64, keep bool, evict []Key) {
	for _, victim := range evict {
		if _, held := l.held[victim]; !keep || !held || victim == k || l.inUse[victim] {
			t.Fatalf("evicted %v for %v: kept %v, held %v, in use %v", victim, k, keep, held, l.inUse[victim])
		}
		delete(l.held, victim)
	}
	if keep {
		l.held[k] += bytes
	}
}

func (l *ledger) view(t *rapid.T) {
	k, g := l.draw(t)
	var copies []Copy
	for v := range g.versions() {
		if _, held := l.held[k.withVersion(v)]; held && rapid.Bool().Draw(t, "block present") {
			copies = append(copies, Copy{Version: v})
		}
	}
	r := l.Route(k, g, copies)
	exact := slices.Contains(copies, Copy{Version: k.Version})
	if r.From > k.Version || !r.Origin && !slices.Contains(copies, Copy{Version: r.From}) || exact && r != (Route{From: k.Version}) {
		t.Fatalf("route %+v for %v from %v", r, k, copies)
	}
	l.Request(l.now, k, g, r)
	for _, v := range rapid.Permutation([]int8{r.From, k.Version}).Draw(t, "offers") {
		o := Offer{
			Key: k.withVersion(v), Graph: g, Wanted: k.Version, Route: r,
			Bytes: rapid.Int64Range(0, 40).Draw(t, "bytes"), Covers: rapid.Uint16Range(0, 7).Draw(t, "covers"),
		}
		keep, evict := l.Offer(l.now, o)
		l.enter(t, o.Key, o.Bytes, keep, evict)
	}
}

func (l *ledger) restore(t *rapid.T) {
	k, g := l.draw(t)
	bytes := rapid.Int64Range(1, 40).Draw(t, "bytes")
	fixed := bytes
	for held, size := range l.held {
		if held == k || l.inUse[held] {
			fixed += size
		}
	}
	keep, evict := l.Restore(l.now, k, g, bytes)
	if keep != (fixed <= l.capacity) {
		t.Fatalf("Restore kept = %v, with %d of %d bytes immovable", keep, fixed, l.capacity)
	}
	l.enter(t, k, bytes, keep, evict)
}

func (l *ledger) forget(t *rapid.T) {
	k, _ := l.draw(t)
	bytes := rapid.Int64Range(1, 40).Draw(t, "bytes")
	l.Forget(k, bytes)
	if l.held[k] -= bytes; l.held[k] <= 0 {
		delete(l.held, k)
	}
}

func (l *ledger) pin(t *rapid.T) {
	k, _ := l.draw(t)
	l.inUse[k] = !l.inUse[k]
}

func (l *ledger) strain(t *rapid.T) {
	k, g := l.draw(t)
	l.Arrive(Load{Used: rapid.Float64Range(0, 2).Draw(t, "cores"), Limit: 1}, Load{})
	l.Refuse(l.now, k, g, Shortage{CPU: true, Origin: rapid.Bool().Draw(t, "origin")})
}

func (l *ledger) check(t *rapid.T) {
	var sum int64
	for k, bytes := range l.held {
		sum += bytes
		if e := l.family(k).find(k.Version); e != nil && math.IsNaN(e.value) {
			t.Fatalf("%v has no value", k)
		}
	}
	if sum != l.Used() || sum > l.capacity || !maps.Equal(l.held, l.contents()) {
		t.Fatalf("answers add up to %d in %v; the books say %d of %d in %v", sum, l.held, l.Used(), l.capacity, l.contents())
	}
}

func TestEveryPolicyKeepsItsPromises(t *testing.T) {
	for _, name := range slices.Concat(Names(), OfflineNames()) {
		t.Run(name, rapid.MakeCheck(func(t *rapid.T) {
			l := &ledger{held: map[Key]int64{}, inUse: map[Key]bool{}}
			l.graphs = []*Graph{drawGraph(t, 3), drawGraph(t, 3), ladder()}
			var err error
			l.Cache, err = New(name, Options{
				Capacity:       rapid.Int64Range(0, 150).Draw(t, "capacity"),
				MaxGenerations: rapid.IntRange(0, 2).Draw(t, "generations"),
				InUse:          func(k Key) bool { return l.inUse[k] },
				NextRequest:    func(k Key) int64 { return int64(k.hash() >> 40) },
			})
			if err != nil {
				t.Fatal(err)
			}
			t.Repeat(map[string]func(*rapid.T){
				"view": l.view, "view again": l.view, "restore": l.restore, "forget": l.forget,
				"pin": l.pin, "strain": l.strain, "": l.check,
			})
		}))
	}
}

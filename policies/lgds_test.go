package policies

import (
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"
)

// stack returns a title whose layers have ten bytes each.
func stack(latency time.Duration, gains ...float64) *Graph {
	var layers []Layer
	for _, gain := range gains {
		layers = append(layers, Layer{Bytes: 10, Gain: gain, Latency: latency})
	}
	return LayeredGraph(time.Second, layers)
}

func TestWhichLayersGo(t *testing.T) {
	const s = time.Second
	newcomer := stack(s, 30)
	for _, c := range []struct {
		name, policy string
		titles       []*Graph
		views        []int
		want         []int // layers left of each title
	}{
		{"the least gain", "lgds", []*Graph{stack(s, 30, 4, 3), stack(s, 30, 4, 1), newcomer}, []int{0, 1, 2}, []int{3, 2, 1}},
		{"the least latency", "lgds", []*Graph{stack(s, 30, 4, 3), stack(s/2, 30, 4, 3), newcomer}, []int{0, 1, 2}, []int{3, 2, 1}},
		{"judged by the top alone", "lgds", []*Graph{stack(s, 30, 0, 3), stack(s, 30, 4, 2), newcomer}, []int{0, 1, 2}, []int{3, 2, 1}},
		{"tops before any base", "lgds", []*Graph{stack(s, 30, 4, 3), stack(s, 30, 4, 3), stack(s, 30, 9)}, []int{0, 1, 2}, []int{2, 2, 2}},
		{"ageing", "lgds", []*Graph{stack(s, 30, 9, 9, 9, 9), stack(s, 4), stack(s, 4)}, []int{0, 1, 2, 1, 2, 1, 2}, []int{4, 1, 1}},
		{"the oldest title", "lru", []*Graph{stack(s, 30, 4, 3), stack(s, 30, 4, 3), stack(s, 30, 9)}, []int{0, 1, 0, 2}, []int{3, 1, 2}},
		{"the rarest title", "lfu", []*Graph{stack(s, 30, 4, 3), stack(s, 30, 4, 3), stack(s, 30, 9)}, []int{0, 0, 1, 2}, []int{3, 1, 2}},
	} {
		cache, err := New(c.policy, Options{Capacity: 60})
		if err != nil {
			t.Fatal(err)
		}
		for _, title := range c.views {
			for g, v := c.titles[title], int8(0); v < g.versions(); v++ {
				k := Key{Title: uint64(title), Version: v}
				r := Route{From: v, Origin: cache.family(k).find(v) == nil}
				if cache.Request(0, k, g, r); r.Origin {
					cache.Offer(0, Offer{Key: k, Graph: g, Bytes: 10, Wanted: v, Route: r})
				}
			}
		}
		got := make([]int, len(c.titles))
		for k := range cache.contents() {
			got[k.Title]++
		}
		if !slices.Equal(got, c.want) {
			t.Errorf("%s, %s: the titles keep %v layers, want %v", c.policy, c.name, got, c.want)
		}
	}
}

func TestNoPolicyKeepsALayerWithoutThoseBelow(t *testing.T) {
	for _, name := range Names() {
		t.Run(name, rapid.MakeCheck(func(t *rapid.T) {
			l := &ledger{held: map[Key]int64{}, inUse: map[Key]bool{}}
			l.graphs = []*Graph{stack(time.Second, 30, 0, 3), stack(time.Millisecond, 30, 4, 1), ladder()}
			var err error
			l.Cache, err = New(name, Options{Capacity: rapid.Int64Range(0, 200).Draw(t, "capacity"), InUse: func(k Key) bool { return l.inUse[k] }})
			if err != nil {
				t.Fatal(err)
			}
			climb := func(t *rapid.T) {
				top, g := l.draw(t)
				for v := range top.Version + 1 {
					k, r, bytes := top.withVersion(v), Route{From: v, Origin: true}, rapid.Int64Range(1, 30).Draw(t, "bytes")
					l.Request(l.now, k, g, r)
					keep, evict := l.Offer(l.now, Offer{Key: k, Graph: g, Bytes: bytes, Wanted: v, Route: r, Covers: 1<<16 - 1})
					l.enter(t, k, bytes, keep, evict)
				}
			}
			t.Repeat(map[string]func(*rapid.T){"climb": climb, "view": l.view, "pin": l.pin, "": func(t *rapid.T) {
				l.check(t)
				for k := range l.held {
					if _, below := l.held[k.withVersion(k.Version-1)]; l.graphs[k.Title].layered() && k.Version > 0 && !below {
						t.Fatalf("%v stays without the layer below, in %v", k, l.held)
					}
				}
			}})
		}))
	}
}

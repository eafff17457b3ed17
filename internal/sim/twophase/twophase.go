// Package twophase simulates the experiment of Chattopadhyay and others, in which
// viewers announce their programmes and then play them. It is apart from the
// simulator of traces because here a viewer who does not pay takes any copy.
package twophase

import (
	"cmp"
	"slices"
	"time"

	"github.com/transcache/transcache/internal/sim"
	"github.com/transcache/transcache/policies"
)

// Config is one run.
type Config struct {
	Policy    string
	CacheSize int64
	Seed      uint64
	// Viewers, if set, replaces the paper's 100.
	Viewers int
	// Early has all viewers announce at the outset, not each as it starts.
	Early bool
}

// event is a viewer asking for a file, or with none announcing its list.
type event struct {
	at     time.Duration
	viewer int
	file   file
}

// Run returns the requests, the bytes served and their hit ratios. A lesser copy
// is a hit, of its own size.
func Run(c Config) (sim.Result, error) {
	cache, err := policies.New(c.Policy, policies.Options{Capacity: c.CacheSize})
	if err != nil {
		return sim.Result{}, err
	}
	audience := generate(c.Seed, cmp.Or(c.Viewers, paperViewers))
	p := proxy{cache: cache, held: map[policies.Key]bool{}}
	announcements := make([]*policies.Announcement, len(audience))
	for _, e := range schedule(audience, c.Early) {
		v := audience[e.viewer]
		if e.file.graph != nil {
			announcements[e.viewer].Played(policies.Key{Title: e.file.id})
			p.serve(e.at, e.file, v.paying)
			continue
		}
		keys, end := []policies.Key{}, v.start
		for _, f := range v.list {
			keys, end = append(keys, policies.Key{Title: f.id}), end+f.length
		}
		announcements[e.viewer] = cache.Announce(e.at, keys, v.paying, end)
	}
	p.ExactHitRatio = float64(p.ExactHits) / float64(max(p.Requests, 1))
	p.ByteHitRatio = float64(p.Bytes-p.MissBytes) / float64(max(p.Bytes, 1))
	return sim.Result{Policy: c.Policy, CacheSize: c.CacheSize, Figures: p.Figures}, nil
}

func schedule(audience []viewer, early bool) (events []event) {
	for i, v := range audience {
		announce := event{at: v.start, viewer: i}
		if early {
			announce.at = 0
		}
		events = append(events, announce)
		at := v.start
		for _, f := range v.list {
			events, at = append(events, event{at, i, f}), at+f.length
		}
	}
	slices.SortStableFunc(events, func(a, b event) int { return cmp.Compare(a.at, b.at) })
	return events
}

type proxy struct {
	sim.Figures
	cache *policies.Cache
	held  map[policies.Key]bool
}

// serve gives one who pays the original, and another the best copy there is.
func (p *proxy) serve(now time.Duration, f file, paying bool) {
	p.Requests++
	for version, size := range f.graph.Rate {
		if k := (policies.Key{Title: f.id, Version: int8(version)}); p.held[k] && (version == 0 || !paying) {
			p.cache.Request(now, k, f.graph, policies.Route{From: k.Version})
			p.ExactHits, p.Bytes = p.ExactHits+1, p.Bytes+int64(size)
			return
		}
	}
	miss, size := policies.Route{Origin: true}, int64(f.graph.Rate[0])
	p.cache.Request(now, policies.Key{Title: f.id}, f.graph, miss)
	p.Misses, p.Bytes, p.MissBytes = p.Misses+1, p.Bytes+size, p.MissBytes+size
	// As in the paper, every policy is offered all three copies.
	for version, size := range f.graph.Rate {
		k := policies.Key{Title: f.id, Version: int8(version)}
		if p.held[k] {
			continue
		}
		keep, evict := p.cache.Offer(now, policies.Offer{Key: k, Graph: f.graph, Bytes: int64(size), Wanted: k.Version, Route: miss, Generation: min(version, 1)})
		for _, victim := range evict {
			delete(p.held, victim)
		}
		p.held[k] = keep
	}
}

// Package study reruns the caching experiment of Chattopadhyay, Ramaswamy and
// Bhandarkar (ACM Multimedia 2007) on layered titles.
package study

import (
	"math"
	"math/rand/v2"
	"time"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/transcache/transcache/internal/layers/manifest"
	"github.com/transcache/transcache/policies"
)

// The paper's workload. Each figure is the mean of so many runs.
const (
	requests, skew            = 1000, 0.9
	latencyMean, latencySigma = 200, 50 // ms
	runs                      = 20
)

// Result is how one policy did with one size of cache.
type Result struct {
	Policy string
	// Percent is the cache's share of all the titles' bytes.
	Percent int64
	// Latency is the paper's P: milliseconds per kB of each layer, averaged over titles.
	Latency [manifest.Layers]float64
	// Efficiency is the paper's S ÷ T: kB from the server per second waited.
	Efficiency float64
	// Wait is the milliseconds for a request's base, and for all its layers in turn.
	BaseWait, Wait float64
	// Missed is the share of the bytes asked for that came from the server.
	Missed float64
}

// Run returns a result for each of the paper's three sizes and three policies.
func Run(titles []*manifest.Manifest) ([]Result, error) {
	var total int64
	for _, m := range titles {
		for _, l := range m.Layers {
			total += l.Size
		}
	}
	var results []Result
	for _, percent := range []int64{22, 55, 88} {
		for _, policy := range []string{"lgds", "lru", "lfu"} {
			r := Result{Policy: policy, Percent: percent}
			for seed := range uint64(runs) {
				cache, err := policies.New(policy, policies.Options{Capacity: total * percent / 100})
				if err != nil {
					return nil, err
				}
				r.add(replay(cache, titles, seed))
			}
			results = append(results, r)
		}
	}
	return results, nil
}

// tally is what the requests for one title came to.
type tally struct {
	*manifest.Manifest
	graph            *policies.Graph
	requests         float64
	misses, waitedMS [manifest.Layers]float64
}

// replay gives every policy the same ranks, requests and latencies for a seed.
// As in the paper, a miss costs the server's latency and a hit nothing.
func replay(cache *policies.Cache, titles []*manifest.Manifest, seed uint64) []tally {
	random := rand.New(rand.NewPCG(seed, 0))
	tallies, weights := make([]tally, len(titles)), make([]float64, len(titles))
	for i, rank := range random.Perm(len(titles)) {
		var layers []policies.Layer
		for _, l := range titles[i].Layers {
			layers = append(layers, policies.Layer{Bytes: l.Size, Gain: l.Gain})
		}
		tallies[i] = tally{Manifest: titles[i], graph: policies.LayeredGraph(titles[i].Duration, layers)}
		weights[i] = math.Pow(float64(rank+1), -skew)
	}
	zipf, held := distuv.NewCategorical(weights, random), map[policies.Key]bool{}
	for n := range requests {
		now, title := time.Duration(n)*time.Second, int(zipf.Rand())
		t := &tallies[title]
		t.requests++
		for l := range int8(manifest.Layers) {
			latency := max(0, latencyMean+latencySigma*random.NormFloat64())
			k := policies.Key{Title: uint64(title), Version: l}
			route := policies.Route{From: l, Origin: !held[k]}
			if cache.Request(now, k, t.graph, route); held[k] {
				continue
			}
			t.misses[l]++
			t.waitedMS[l] += latency
			t.graph.Fetch[l] = latency / 1000 / t.Duration.Seconds()
			keep, evict := cache.Offer(now, policies.Offer{Key: k, Graph: t.graph, Bytes: t.Layers[l].Size, Wanted: l, Route: route})
			held[k] = keep
			for _, victim := range evict {
				delete(held, victim)
			}
		}
	}
	return tallies
}

// add takes in one of the runs.
func (r *Result) add(tallies []tally) {
	var askedKB, missedKB, waitedMS float64
	for _, t := range tallies {
		for l, layer := range t.Layers {
			kB := float64(layer.Size) / 1000
			askedKB, missedKB, waitedMS = askedKB+t.requests*kB, missedKB+t.misses[l]*kB, waitedMS+t.waitedMS[l]
			r.Latency[l] += t.waitedMS[l] / max(t.requests, 1) / kB / float64(len(tallies)) / runs
		}
		r.BaseWait += t.waitedMS[0] / requests / runs
	}
	r.Efficiency += missedKB / (waitedMS / 1000) / runs
	r.Wait += waitedMS / requests / runs
	r.Missed += missedKB / askedKB / runs
}

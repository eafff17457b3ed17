package policies_test

import (
	"fmt"
	"math"
	"time"

	"github.com/transcache/transcache/policies"
)

func Example() {
	cache, err := policies.New("tec-2", policies.Options{Capacity: 1 << 30})
	if err != nil {
		panic(err)
	}
	never := math.Inf(1)
	graph := &policies.Graph{
		Duration:  time.Minute,
		Rate:      []float64{500_000, 80_000},
		Fetch:     []float64{0.2, never},
		Transcode: [][]float64{{never, 0.3}, {never, never}},
	}

	// A viewer wants version 1 of a block of which nothing is cached.
	wanted := policies.Key{Title: 7, Version: 1}
	route := cache.Route(wanted, graph, nil)
	cache.Request(0, wanted, graph, route)
	fmt.Printf("%+v\n", route)

	fetched := policies.Key{Title: 7, Version: route.From}
	keep, evict := cache.Offer(0, policies.Offer{Key: fetched, Graph: graph, Bytes: 500_000, Wanted: 1, Route: route})
	fmt.Println(keep, evict, cache.Used())
	// Output:
	// {From:0 Origin:true}
	// true [] 500000
}

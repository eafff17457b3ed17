package policies

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
)

var inf = math.Inf(1)

// ladder is a title of one second, so its rates are its sizes. The origin has
// every version.
func ladder() *Graph {
	return &Graph{
		Duration: time.Second,
		Rate:     []float64{100, 50, 20},
		Fetch:    []float64{1, 0.9, 0.8},
		Transcode: [][]float64{
			{inf, 0.5, 0.4},
			{inf, inf, 0.2},
			{inf, inf, inf},
		},
	}
}

func sourceOnly(g *Graph) *Graph {
	for v := 1; v < len(g.Fetch); v++ {
		g.Fetch[v] = inf
	}
	return g
}

// single is a title with one version.
func single(size float64) *Graph {
	return &Graph{Duration: time.Second, Rate: []float64{size}, Fetch: []float64{1}, Transcode: [][]float64{{inf}}}
}

func key(title uint64, version int8) Key { return Key{Title: title, Version: version} }

// proxy drives a Cache as a caller would, with segments of one block.
type proxy struct {
	*Cache
	now  time.Duration
	held []Copy
}

func newProxy(t testing.TB, name string, o Options) *proxy {
	t.Helper()
	c, err := New(name, o)
	if err != nil {
		t.Fatal(err)
	}
	return &proxy{Cache: c}
}

// get serves k a second after the last request, and returns the route taken.
func (p *proxy) get(k Key, g *Graph) Route {
	p.now += time.Second
	p.held = p.held[:0]
	for e := p.family(k).best; e != nil; e = e.sibling {
		p.held = append(p.held, e.copy())
	}
	r := p.Route(k, g, p.held)
	p.Request(p.now, k, g, r)

	o := Offer{Graph: g, Wanted: k.Version, Route: r, Covers: math.MaxUint16}
	if r.Origin {
		o.Key, o.Bytes = k.withVersion(r.From), int64(g.Rate[r.From])
		p.Offer(p.now, o)
	}
	if r.From != k.Version {
		o.Key, o.Bytes, o.Generation = k, int64(g.Rate[k.Version]), 1
		p.Offer(p.now, o)
	}
	return r
}

func (p *proxy) getAll(g *Graph, titles ...uint64) {
	for _, title := range titles {
		p.get(key(title, 0), g)
	}
}

func (p *proxy) repeat(n int, k Key, g *Graph) {
	for range n {
		p.get(k, g)
	}
}

func (p *proxy) entry(k Key) *entry { return p.family(k).find(k.Version) }

func (c *Cache) contents() map[Key]int64 {
	contents := map[Key]int64{}
	for _, f := range c.families {
		for e := f.best; e != nil; e = e.sibling {
			contents[e.key] = e.bytes
		}
	}
	return contents
}

func (p *proxy) wantCached(t *testing.T, want ...Key) {
	t.Helper()
	var got []Key
	for k := range p.contents() {
		got = append(got, k)
	}
	byHash := cmpopts.SortSlices(func(a, b Key) bool { return a.hash() < b.hash() })
	if diff := cmp.Diff(want, got, byHash); diff != "" {
		t.Errorf("cached (-want +got):\n%s", diff)
	}
}

func wantNear(t *testing.T, what string, got, want float64) {
	t.Helper()
	if !(math.Abs(got-want) <= 1e-9) {
		t.Errorf("%s = %v, want %v", what, got, want)
	}
}

// zipfKeys returns requests for ladder's versions of titles with popularity
// 1 ÷ rank^0.8.
func zipfKeys(n, titles int) []Key {
	cumulative := make([]float64, titles)
	var sum float64
	for i := range cumulative {
		sum += math.Pow(float64(i+1), -0.8)
		cumulative[i] = sum
	}
	random := rand.New(rand.NewPCG(1, 2))
	keys := make([]Key, n)
	for i := range keys {
		title, _ := slices.BinarySearch(cumulative, random.Float64()*sum)
		keys[i] = key(uint64(title), int8(random.IntN(3)))
	}
	return keys
}

func (p *proxy) byteHitRatio(keys []Key, g *Graph) float64 {
	var hit, all float64
	for _, k := range keys {
		all += g.Rate[k.Version]
		if !p.get(k, g).Origin {
			hit += g.Rate[k.Version]
		}
	}
	return hit / all
}

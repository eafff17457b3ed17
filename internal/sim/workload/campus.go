package workload

import (
	"iter"
	"time"

	"github.com/transcache/transcache/internal/sim/trace"
)

// The campus is the library behind the workloads that are not from a paper:
// the default ladder, and an origin that holds only sources.
const (
	campusTitles = 1000
	campusGap    = 20 * time.Second
)

func (g *generator) campus() {
	g.SourceOnly = true
	g.Classes = []string{"tv", "laptop", "tablet", "phone", "lowlink"}
	g.addCampusTitles(campusTitles)
	g.CacheSize = g.sourceBytes() / 10
	g.habit = g.toTheEnd
}

func (g *generator) addCampusTitles(n int) {
	rates, mix := scaled(trace.Mbit, 4, 2.128, 1.096, 0.664, 0.348), weighted(15, 25, 15, 35, 10)
	for range n {
		g.addTitle(trace.NewGraph(g.between(2*time.Minute, 20*time.Minute), rates), mix)
	}
}

func (g *generator) toTheEnd(t *trace.Title) iter.Seq2[int32, time.Duration] {
	return func(yield func(int32, time.Duration) bool) {
		for b := t.First; b < t.End && yield(b, g.Blocks[b].Position); {
			b++
		}
	}
}

// quit has steady popularity. Half its viewers only sample a title, for 20 s on
// average; the rest stay for 10 minutes. All seek every 5 minutes on average.
func quit(g *generator) {
	g.campus()
	g.habit = func(t *trace.Title) iter.Seq2[int32, time.Duration] {
		return func(yield func(int32, time.Duration) bool) {
			patience := g.exponential([]time.Duration{20 * time.Second, 10 * time.Minute}[g.IntN(2)])
			var watched time.Duration
			for b := t.First; b < t.End && watched <= patience && yield(b, watched); {
				length := g.Blocks[b].Length
				watched += length
				if b++; g.exponential(5*time.Minute) < length {
					b = g.blockAt(t, g.between(0, t.Graph.Duration))
				}
			}
		}
	}
	g.steady(campusGap)
}

func (g *generator) blockAt(t *trace.Title, position time.Duration) int32 {
	b := t.End - 1
	for g.Blocks[b].Position > position {
		b--
	}
	return b
}

// shift deals out the titles' ranks afresh for each fifth of its viewers.
func shift(g *generator) {
	g.campus()
	popularity := zipf(campusTitles, g.Skew)
	var titles []int
	for i, at := range g.arrivals(campusGap) {
		if i%max(1, g.Viewers/5) == 0 {
			titles = g.Perm(campusTitles)
		}
		g.view(at, titles[popularity.draw(g.Rand)])
	}
}

// flash is steady but for four crowds, each a twentieth of the viewers, who come
// to a new title within about half an hour.
func flash(g *generator) {
	const crowds = 4
	g.campus()
	g.addCampusTitles(crowds)
	crowd := g.Viewers / 20
	g.Viewers -= crowds * crowd
	popularity := zipf(campusTitles, g.Skew)
	for _, at := range g.arrivals(campusGap) {
		g.view(at, popularity.draw(g.Rand))
	}
	for i := range crowds {
		news := time.Duration(g.Viewers*(i+1)/(crowds+1)) * g.gap(campusGap)
		for range crowd {
			g.view(news+g.exponential(30*time.Minute), campusTitles+i)
		}
	}
}

// scan is steady, except that for a fifth of the time every other viewer asks
// for a title that nobody else ever does.
func scan(g *generator) {
	g.campus()
	popularity := zipf(campusTitles, g.Skew)
	for i, at := range g.arrivals(campusGap) {
		if i*5/g.Viewers == 2 && i%2 == 0 {
			g.addCampusTitles(1)
			g.view(at, len(g.Titles)-1)
		} else {
			g.view(at, popularity.draw(g.Rand))
		}
	}
}

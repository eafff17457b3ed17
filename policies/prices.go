package policies

import (
	"math"

	"github.com/transcache/transcache/policies/internal/forecast"
)

// prices convert CPU and origin bandwidth into missed bytes.
type prices struct {
	cpu, origin market
	// refusals is the recent share of viewers refused for lack of CPU.
	refusals float64
	// work is the recent mean of the core-seconds that a whole title takes.
	work float64
}

// market is a price that climbs fast while its resource is tight, and sinks
// slowly while it is not.
type market struct {
	Load
	price float64
}

const (
	// At the least price a resource only breaks ties; at the most, only it counts.
	leastPrice, mostPrice = 0.003, 1000.0
	// A resource is tight when more than this share of it is reserved.
	tightShare = 0.8
	// What an arrival multiplies a price by. They balance when 1 arrival in 20
	// finds the resource tight, or 1 in 140 is refused.
	tightRise, refusalRise, slackFall = 1.1, 2, 0.995
	// bytesPerCoreSecond makes CPU's price comparable with the origin's.
	bytesPerCoreSecond = 1e6
	// meanStep makes a mean reflect the last 200 or so viewers.
	meanStep = 0.005
)

func newPrices() prices {
	return prices{cpu: market{price: leastPrice}, origin: market{price: leastPrice}}
}

func (p *prices) arrived(cpu, origin Load) {
	p.cpu.follow(cpu)
	p.origin.follow(origin)
	p.refusals *= 1 - meanStep
}

func (p *prices) refused(lacking Shortage) {
	if lacking.CPU {
		p.cpu.scale(refusalRise)
		p.refusals += meanStep
	}
	if lacking.Origin {
		p.origin.scale(refusalRise)
	}
}

func (p *prices) observe(k Key, g *Graph) {
	if k.Segment == 0 && k.Version > 0 && p.cpu.Limit > 0 {
		if cores := g.Transcode[0][k.Version]; !math.IsInf(cores, 1) {
			p.work += meanStep * (cores*g.Duration.Seconds() - p.work)
		}
	}
}

func (p *prices) scarce() bool { return max(p.cpu.price, p.origin.price) > 10*leastPrice }

func (p *prices) atRest() bool { return max(p.cpu.price, p.origin.price) == leastPrice }

// unit keeps worths on one scale however high the prices go, so that those of
// different ages can be compared.
func (p *prices) unit() float64 { return 1 / (1 + p.cpu.price + p.origin.price) }

// missing returns the cost of a byte served on a miss, and of a byte fetched.
func (p *prices) missing() (perMissed, perFetched float64) {
	unit := p.unit()
	return unit, unit * p.origin.price
}

// transcoding splits the cost of transcoding a segment for its viewers. With
// CPU to spare, it is the cores used. When viewers are being refused, any title
// with a block to transcode risks a refusal, however short or little watched.
func (p *prices) transcoding(g *Graph, d *forecast.Demand) (perViewer, perCore float64) {
	price := p.unit() * p.cpu.price * bytesPerCoreSecond
	// About half of all viewers need the CPU, and only they can be refused.
	blocked := min(0.95, 2*p.refusals)
	if blocked > 0 && g.Duration > 0 {
		perViewer = price * blocked * d.Starts * p.work / g.Duration.Seconds()
	}
	return perViewer, price * (1 - blocked) * d.Rate
}

func (m *market) follow(l Load) {
	m.Load = l
	if l.Limit > 0 && l.Used > tightShare*l.Limit {
		m.scale(tightRise)
	} else {
		m.scale(slackFall)
	}
}

func (m *market) scale(by float64) { m.price = min(max(m.price*by, leastPrice), mostPrice) }

// fits leaves a little room for rounding in the caller's sums.
func (m *market) fits(more float64) bool { return m.Limit == 0 || m.Used+more < 0.999*m.Limit }

package policies

// lgds is Layered Greedy-Dual-Size: a layer is worth its PSNR gain × its fetch
// time ÷ its size when last used, aged as in [greedyDual].
type lgds struct{ greedyDual }

// plainGain values a version of a title without layers like a base, in dB.
const plainGain = 35

func newLGDS(b *books) policy {
	p := new(lgds)
	p.ranked = ranked{defaults: defaults{b}, worth: p.retention}
	return p
}

// retention is never less for a layer than for those above it, so that a title
// competes by its top layer.
func (p *lgds) retention(e *entry, _ family) float64 {
	g := e.graph
	if !g.layered() {
		_, fetch := p.fromOrigin(g, e.key.Version)
		return p.inflation + plainGain*fetch/g.rate(e.key.Version)
	}
	var most float64
	for ; e != nil; e = e.sibling {
		v := e.key.Version
		most = max(most, g.Gain[v]*g.Fetch[v]/g.rate(v))
	}
	return p.inflation + most
}

func (p *lgds) regrouped(f family, version int8) {
	if joined := f.find(version); joined != nil && joined.graph.layered() {
		p.revalueAll(f)
	}
}

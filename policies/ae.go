package policies

// ae is the aggregate effect algorithm: greedy, except that a miss fetches the
// original and offers it a place too.
type ae struct{ greedy }

func newAE(b *books) policy {
	p := new(ae)
	p.init(b)
	return p
}

func (p *ae) route(k Key, g *Graph, held []Copy) Route { return p.viaOriginal(k, g, held) }

func (*ae) admits(o Offer) (bool, versions) { return o.Key.Version == o.Wanted || o.fetched(), 0 }

package policies

// counted is the base of the classic policies that rank a segment by its uses
// while cached. Being transcoded from counts as a use.
type counted struct {
	ranked
	clock int64
}

func (p *counted) requested(v visit) {
	if e := v.served(); e != nil {
		p.use(e)
		p.set(e, p.worth(e, v.family))
	}
}

func (p *counted) insert(e *entry) {
	p.use(e)
	p.ranked.insert(e)
}

func (p *counted) use(e *entry) {
	p.clock++
	e.used = p.clock
	e.hit()
}

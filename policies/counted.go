package policies

// counted is the base of the classic policies that rank a segment by its uses
// while cached. Being transcoded from counts as a use.
type counted struct{ ranked }

func (p *counted) requested(v visit) {
	if e := v.served(); e != nil {
		e.hit()
		p.touch(e)
		p.revalueIn(e, v.family)
	}
}

func (p *counted) insert(e *entry) {
	e.hit()
	p.ranked.insert(e)
}

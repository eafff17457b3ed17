package policies

// resp is Hung and Chen's replacement with shortest path: sources by MASP, and
// exchange-based replacement (EBR), which gives up the least profitable bytes
// only for a newcomer that earns more than they do together.
type resp struct{ profits }

func newRESP(b *books) policy {
	p := new(resp)
	p.init(b)
	return p
}

// newRESPWithMATC is the paper's baseline, which sees only direct edges from
// cached versions.
func newRESPWithMATC(b *books) policy {
	b.maxEncodes = 1
	return newRESP(b)
}

func (p *resp) outweighs(e *entry, bytes int64, victims []*entry) bool {
	var lost float64
	for _, v := range victims {
		lost += v.value * float64(v.bytes)
	}
	// A block stands for its whole segment, or none could ever displace one.
	return lost < p.generalised(e, p.family(e.key))*e.graph.size(e.key, bytes)
}

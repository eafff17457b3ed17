package bitplane

import "math/bits"

// bands groups the coefficients, in zigzag order, that share contexts.
const (
	bands     = "0112223333444445555556666666777777777777777888888888888888888888"
	bandCount = 9
)

// layer codes one plane of every block of a GOP.
type layer struct {
	coder
	models [2]model // luma, chroma
}

// model holds the contexts. The comments name their indices.
type model struct {
	more   [bandCount + 3][4][4]odds // where the run starts; what is left in the last picture, and in the neighbours
	run    [bandCount][3][4][3]odds  // band; magnitude in the last picture; significant frequencies near by; neighbours
	sign   [3][2]odds                // magnitude and sign in the last picture
	refine [2][4]odds                // whether refined before; how the last picture compares
}

// known is what a decoder knows of a block and its surroundings when it comes
// to a plane. Nothing in it depends on a later plane, which it may not have.
type known struct {
	own, older     uint64 // significant before this plane, and before the last
	left, above    uint64 // significant in the neighbours, with this plane
	last, lastBig  uint64 // significant in the last picture, with this plane and before it
	lastBits       uint64 // this plane in the last picture
	lastNegative   uint64
	larger, differ uint64 // how the last picture's earlier planes compare with the block's
}

// syntax codes blocks, in either direction.
type syntax struct {
	grid
	layers []layer
	near   [64]uint64 // for each coefficient, those of adjacent frequencies
}

func newSyntax(width, height, planes int) syntax {
	x := syntax{grid: newGrid(width, height), layers: make([]layer, planes)}
	for i := range 64 {
		for j := range 64 {
			u, v := int(zigzag[i]%8)-int(zigzag[j]%8), int(zigzag[i]/8)-int(zigzag[j]/8)
			if u*u+v*v <= 2 {
				x.near[i] |= 1 << j
			}
		}
	}
	return x
}

// code writes b from plane first on, or reads it into b, which must be zero.
func (x *syntax) code(s *site, b *block, first int) {
	var k known
	for p := first; p < len(x.layers); p++ {
		l := &x.layers[p]
		k.left |= s.left.planes[p]
		k.above |= s.above.planes[p]
		k.lastBits, k.lastBig = s.previous.planes[p], k.last
		k.last |= k.lastBits
		k.lastNegative = s.previous.negative & k.last

		m := &l.models[s.chroma]
		plane := l.refinements(m, &k, b, p) | l.runs(m, &k, b, p, &x.near)
		b.planes[p] = plane

		k.larger |= k.lastBits &^ plane &^ k.differ
		k.differ |= k.lastBits ^ plane
		k.older, k.own = k.own, k.own|plane
	}
	*s.previous = *b
}

// refinements codes the next bit of each coefficient that is significant already.
func (l *layer) refinements(m *model, k *known, b *block, p int) (plane uint64) {
	alike := ^(b.negative ^ k.lastNegative)
	// Two bits for each: the last picture's is less, the same and 0, the same and 1, or greater.
	upper := alike & (k.larger | k.lastBits&^k.differ)
	lower := alike & (k.larger | ^k.lastBits&^k.differ)
	for rest := k.own; rest != 0; rest &= rest - 1 {
		i := bits.TrailingZeros64(rest) & 63
		plane |= l.code(&m.refine[k.older>>i&1][upper>>i&1<<1|lower>>i&1], b.planes[p]>>i&1) << i
	}
	return plane
}

// runs codes the coefficients that become significant: for each the run of
// zeros before it and its sign, and then the end of the plane. A run is in
// unary, so that each of its steps has the context of its own coefficient.
func (l *layer) runs(m *model, k *known, b *block, p int, near *[64]uint64) (plane uint64) {
	count := func(set uint64, most int) int { return min(bits.OnesCount64(set), most) }
	start := bandCount + count(k.own, 2)
	for rest := ^k.own; rest != 0; {
		around := (count(k.left&rest, 3) + count(k.above&rest, 3) + 1) / 2
		if l.code(&m.more[start][count(k.last&rest, 3)][around], min(b.planes[p]&rest, 1)) == 0 {
			break
		}
		for rest != 0 {
			i := bits.TrailingZeros64(rest) & 63
			rest &= rest - 1
			band, last := int(bands[i]-'0'), k.last>>i&1+k.lastBig>>i&1
			context := &m.run[band][last][count((k.own|plane)&near[i], 3)][k.left>>i&1+k.above>>i&1]
			if l.code(context, b.planes[p]>>i&1) == 1 {
				b.negative |= l.code(&m.sign[last][k.lastNegative>>i&1], b.negative>>i&1) << i
				plane |= 1 << i
				start = band
				break
			}
		}
	}
	return plane
}

package bitplane

import "math/bits"

// step is the quantiser's. With it, even a picture of noise comes to 42 dB.
const step = 4

// zigzag gives the place in a square of each coefficient, from low frequencies to high.
const zigzag = "\x00\x01\x08\x10\x09\x02\x03\x0a\x11\x18\x20\x19\x12\x0b\x04\x05" +
	"\x0c\x13\x1a\x21\x28\x30\x29\x22\x1b\x14\x0d\x06\x07\x0e\x15\x1c" +
	"\x23\x2a\x31\x38\x39\x32\x2b\x24\x1d\x16\x0f\x17\x1e\x25\x2c\x33" +
	"\x3a\x3b\x34\x2d\x26\x1f\x27\x2e\x35\x3c\x3d\x36\x2f\x37\x3e\x3f"

// block is 64 quantised coefficients as bit planes, most significant first.
// Bit i of a word belongs to coefficient i in zigzag order.
type block struct {
	planes   [Planes]uint64
	negative uint64
}

// quantise transforms a residue, which it overwrites.
func quantise(residue *square) (b block) {
	var half square
	forward(&half, residue)
	forward(residue, &half)
	for i := range 64 {
		c := residue[zigzag[i]&63]
		magnitude := uint8(min(max(c, -c)>>dctShift/step, 1<<Planes-1))
		for ; magnitude != 0; magnitude &= magnitude - 1 {
			b.planes[(Planes-1-bits.TrailingZeros8(magnitude))&(Planes-1)] |= 1 << i
			b.negative |= uint64(c) >> 63 << i
		}
	}
	return b
}

// residue rebuilds the residue from the first n planes, unless they are empty.
func (b *block) residue(n int, out *square) bool {
	var significant uint64
	for _, plane := range b.planes[:n] {
		significant |= plane
	}
	if significant == 0 {
		return false
	}
	var coefficients, half square
	for ; significant != 0; significant &= significant - 1 {
		i := bits.TrailingZeros64(significant) & 63
		var magnitude int64
		for _, plane := range b.planes[:n] {
			magnitude = magnitude<<1 | int64(plane>>i&1)
		}
		// In eighths. Small values are the likelier, so the best guess at the
		// bits that are missing is less than a half.
		value := (8*magnitude + 3) * step << (Planes - n)
		sign := -int64(b.negative >> i & 1)
		coefficients[zigzag[i]&63] = value ^ sign - sign
	}
	inverse(&half, &coefficients)
	inverse(out, &half)
	return true
}

// enhanced adds a sample of [block.residue] to one of the base.
func enhanced(base byte, residue int64) int64 {
	const shift = dctShift + 3
	return min(max(int64(base)+(residue+1<<(shift-1))>>shift, 0), 255)
}

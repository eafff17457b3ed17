// Package bitplane codes the difference between pictures and their lossy base
// as bit planes of its quantised 8×8 DCT, run-length and arithmetic coded.
//
// Pictures are the three components of 8-bit 4:2:0 without padding, of an even
// size. A GOP gives a chunk for each plane, which decodes given those before it.
package bitplane

// Planes is the number of bit planes.
const Planes = 8

// A chunk is empty if its plane and those before it are all zeros. Otherwise it
// begins with one of these.
const (
	shown = iota
	// withheld marks a plane that would make the GOP worse, as a few unlucky
	// coefficients can. It is used only together with a later one.
	withheld
)

// Encoder encodes one GOP.
type Encoder struct {
	syntax
	errors      [Planes + 1]int64
	significant [Planes]bool // whether any coefficient is, by that plane
}

// NewEncoder returns an encoder for pictures of the given size.
func NewEncoder(width, height int) *Encoder {
	e := &Encoder{syntax: newSyntax(width, height, Planes)}
	for p := range e.layers {
		e.layers[p].coder = newEncoder()
	}
	return e
}

// Add encodes the GOP's next picture.
func (e *Encoder) Add(original, base []byte) {
	var residue, none square
	for s := range e.sites() {
		s.subtract(&residue, original, base)
		b := quantise(&residue)
		e.code(s, &b, 0)

		left := s.squaredError(original, base, &none)
		e.errors[0] += left
		for p := range Planes {
			if b.residue(p+1, &residue) {
				left, e.significant[p] = s.squaredError(original, base, &residue), true
			}
			e.errors[p+1] += left
		}
	}
}

// Finish returns the chunks, and the sum of squared errors that a [Decoder]
// leaves with the first n of them, which never rises with n.
func (e *Encoder) Finish() (chunks [Planes][]byte, squaredErrors [Planes + 1]int64) {
	for p := range Planes {
		mark := byte(shown)
		if e.errors[p+1] > e.errors[p] {
			mark, e.errors[p+1] = withheld, e.errors[p]
		}
		if e.significant[p] {
			chunks[p] = append([]byte{mark}, e.layers[p].finish()...)
		}
	}
	return chunks, e.errors
}

// Decoder decodes one GOP. Any chunks decode to some picture, in bounded time:
// finding damage is left to checksums.
type Decoder struct {
	syntax
	first int // the first plane that is not empty
}

// NewDecoder returns a decoder of a GOP's first chunks, at most [Planes].
func NewDecoder(width, height int, chunks [][]byte) *Decoder {
	n := len(chunks)
	for n > 0 && (len(chunks[n-1]) == 0 || chunks[n-1][0] == withheld) {
		n--
	}
	if n == 0 {
		return &Decoder{}
	}
	d := &Decoder{syntax: newSyntax(width, height, n)}
	for p, chunk := range chunks[:n] {
		if len(chunk) == 0 {
			d.first = p + 1
		} else {
			d.layers[p].coder = newDecoder(chunk[1:])
		}
	}
	return d
}

// Enhance improves the GOP's next picture of the base, in place.
func (d *Decoder) Enhance(picture []byte) {
	var residue square
	for s := range d.sites() {
		var b block
		if d.code(s, &b, d.first); b.residue(len(d.layers), &residue) {
			s.add(picture, &residue)
		}
	}
}

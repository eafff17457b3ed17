package bitplane

import "iter"

// grid holds a block for each 8×8 samples of a picture's three components.
// While a picture is coded, the blocks not yet reached are the last picture's.
type grid struct {
	width, height int
	blocks        []block
	outside       block // stands for the neighbours beyond an edge
}

// site is where a block is.
type site struct {
	chroma                int // 0 or 1
	offset, stride        int // of its samples in a picture
	width, height         int // less than 8 at an edge
	previous, left, above *block
}

func newGrid(width, height int) grid {
	count := func(w, h int) int { return (w + 7) / 8 * ((h + 7) / 8) }
	return grid{width: width, height: height, blocks: make([]block, count(width, height)+2*count(width/2, height/2))}
}

// sites yields the blocks in coding order: Y, Cb and Cr, each row by row.
func (g *grid) sites() iter.Seq[*site] {
	return func(yield func(*site) bool) {
		var s site
		offset, n := 0, 0
		for _, chroma := range [...]int{0, 1, 1} {
			w, h := g.width>>chroma, g.height>>chroma
			for y := 0; y < h; y += 8 {
				for x := 0; x < w; x, n = x+8, n+1 {
					s = site{chroma, offset + y*w + x, w, min(8, w-x), min(8, h-y), &g.blocks[n], &g.outside, &g.outside}
					if x > 0 {
						s.left = &g.blocks[n-1]
					}
					if y > 0 {
						s.above = &g.blocks[n-(w+7)/8]
					}
					if !yield(&s) {
						return
					}
				}
			}
			offset += w * h
		}
	}
}

// row returns a row of the block's samples.
func (s *site) row(picture []byte, y int) []byte { return picture[s.offset+y*s.stride:][:s.width] }

// subtract repeats the edge of a picture that ends inside the block, which
// costs fewer bits than a step to zero.
func (s *site) subtract(residue *square, original, base []byte) {
	for y := range 8 {
		a, b := s.row(original, min(y, s.height-1)), s.row(base, min(y, s.height-1))
		for x := range 8 {
			from := min(x, len(a)-1)
			residue[8*y+x] = int64(a[from]) - int64(b[from])
		}
	}
}

func (s *site) add(picture []byte, residue *square) {
	for y := range s.height {
		row := s.row(picture, y)
		for x, sample := range row {
			row[x] = byte(enhanced(sample, residue[(8*y+x)&63]))
		}
	}
}

// squaredError is what would be left if the residue were added to the base.
func (s *site) squaredError(original, base []byte, residue *square) (sum int64) {
	for y := range s.height {
		want := s.row(original, y)
		for x, sample := range s.row(base, y) {
			d := enhanced(sample, residue[(8*y+x)&63]) - int64(want[x])
			sum += d * d
		}
	}
	return sum
}

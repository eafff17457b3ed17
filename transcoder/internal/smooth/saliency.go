package smooth

const (
	tile = 16 // pixels of luma
	// A tile is kept sharp from these mean differences on: from the picture
	// before, and between neighbouring pixels. Below half of them it is smoothed.
	moving, edged = 4, 16
	// fading is the part of a tile's saliency that is left a picture later.
	fading = 0.9
	// softness is the radius of the smoothing.
	softness = 2
)

// saliency smooths a picture where nothing moves and there is no edge.
type saliency struct {
	gaussian
	previous, soft Plane
	columns, rows  int
	sharp          []float32 // by tile, from 0 to 1
	line           []float32 // sharp, at the height of one row of pixels
}

func (s *saliency) filter(planes [3]Plane) {
	s.measure(planes[0])
	for i, p := range planes {
		s.soft.copyOf(p)
		s.blur(s.soft, softness>>min(i, 1))
		s.blend(p, tile>>min(i, 1))
	}
}

func (s *saliency) measure(luma Plane) {
	if s.sharp == nil {
		s.columns, s.rows = (luma.Width+tile-1)/tile, (luma.Height+tile-1)/tile
		s.sharp, s.line = make([]float32, s.columns*s.rows), make([]float32, s.columns)
		s.previous.copyOf(luma)
	}
	apart := func(a, b byte) int { return int(max(a, b) - min(a, b)) }
	for i := range s.sharp {
		var motion, edges, n int
		left, top := i%s.columns*tile, i/s.columns*tile
		for y := top; y < min(top+tile, luma.Height); y += 2 {
			row, below, before := luma.row(y), luma.row(y+1), s.previous.row(y)
			for x := left; x < min(left+tile, luma.Width); x += 2 {
				motion, edges, n = motion+apart(row[x], before[x]), edges+apart(row[x], row[x+1])+apart(row[x], below[x]), n+1
			}
		}
		level := max(float32(motion)/moving, float32(edges)/edged) / float32(n)
		s.sharp[i] = max(min(2*level-1, 1), fading*s.sharp[i])
	}
	s.previous.copyOf(luma)
}

// blend moves from tile to tile gradually, so that they leave no seams.
func (s *saliency) blend(p Plane, size int) {
	between := func(at, tiles int) (first, second int, part float32) {
		at = max(at-size/2, 0)
		return at / size, min(at/size+1, tiles-1), float32(at%size) / float32(size)
	}
	for y := range p.Height {
		above, below, down := between(y, s.rows)
		for c := range s.line {
			s.line[c] = (1-down)*s.sharp[above*s.columns+c] + down*s.sharp[below*s.columns+c]
		}
		row := p.row(y)
		for x, soft := range s.soft.row(y) {
			left, right, along := between(x, s.columns)
			sharp := (1-along)*s.line[left] + along*s.line[right]
			row[x] = byte(float32(soft) + sharp*(float32(row[x])-float32(soft)) + 0.5)
		}
	}
}

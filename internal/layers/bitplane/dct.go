package bitplane

// The orthonormal 8-point DCT in 4096ths: cN is cos(Nπ/16)/2. The arithmetic is
// in integers so that every machine rebuilds the same pictures.
const (
	c1, c2, c3, c4, c5, c6, c7 = 2009, 1892, 1703, 1448, 1138, 784, 400
	// dctShift undoes the scale of a pass in each direction.
	dctShift = 24
)

// square is a block's samples or coefficients, row by row.
type square [64]int64

// forward transforms the rows of in into the columns of out. Twice is the DCT.
func forward(out, in *square) {
	for y := range 8 {
		r := (*[8]int64)(in[8*y:])
		s0, s1, s2, s3 := r[0]+r[7], r[1]+r[6], r[2]+r[5], r[3]+r[4]
		d0, d1, d2, d3 := r[0]-r[7], r[1]-r[6], r[2]-r[5], r[3]-r[4]
		out[y] = c4 * (s0 + s1 + s2 + s3)
		out[y+8] = c1*d0 + c3*d1 + c5*d2 + c7*d3
		out[y+16] = c2*(s0-s3) + c6*(s1-s2)
		out[y+24] = c3*d0 - c7*d1 - c1*d2 - c5*d3
		out[y+32] = c4 * (s0 - s1 - s2 + s3)
		out[y+40] = c5*d0 - c1*d1 + c7*d2 + c3*d3
		out[y+48] = c6*(s0-s3) - c2*(s1-s2)
		out[y+56] = c7*d0 - c5*d1 + c3*d2 - c1*d3
	}
}

// inverse is the inverse of forward, and also turns rows into columns.
func inverse(out, in *square) {
	for y := range 8 {
		r := (*[8]int64)(in[8*y:])
		a0, a1 := c4*(r[0]+r[4]), c4*(r[0]-r[4])
		b0, b1 := c2*r[2]+c6*r[6], c6*r[2]-c2*r[6]
		e0, e1, e2, e3 := a0+b0, a1+b1, a1-b1, a0-b0
		o0 := c1*r[1] + c3*r[3] + c5*r[5] + c7*r[7]
		o1 := c3*r[1] - c7*r[3] - c1*r[5] - c5*r[7]
		o2 := c5*r[1] - c1*r[3] + c7*r[5] + c3*r[7]
		o3 := c7*r[1] - c5*r[3] + c3*r[5] - c1*r[7]
		out[y], out[y+8], out[y+16], out[y+24] = e0+o0, e1+o1, e2+o2, e3+o3
		out[y+32], out[y+40], out[y+48], out[y+56] = e3-o3, e2-o2, e1-o1, e0-o0
	}
}

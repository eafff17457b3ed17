package bitplane

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// gop returns pictures of noise, and a base that is off by up to spread. Half of
// each picture is as in the one before.
func gop(width, height, spread int, seed uint64) (originals, bases [][]byte) {
	random := rand.New(rand.NewPCG(seed, 0))
	original, base := make([]byte, width*height*3/2), make([]byte, width*height*3/2)
	for n := range 3 {
		for i := range original[:len(original)/min(n+1, 2)] {
			original[i] = byte(random.Uint32())
			base[i] = byte(min(max(int(original[i])+random.IntN(2*spread+1)-spread, 0), 255))
		}
		originals, bases = append(originals, slices.Clone(original)), append(bases, slices.Clone(base))
	}
	return originals, bases
}

func encode(width, height int, originals, bases [][]byte) ([Planes][]byte, [Planes + 1]int64) {
	e := NewEncoder(width, height)
	for i := range originals {
		e.Add(originals[i], bases[i])
	}
	return e.Finish()
}

// roundTrip checks that each number of chunks leaves the error that the encoder
// said, and no more than one chunk fewer.
func roundTrip(t *testing.T, width, height int, originals, bases [][]byte) (chunks [Planes][]byte, psnr float64) {
	t.Helper()
	chunks, promised := encode(width, height, originals, bases)
	for n, want := range promised {
		var got int64
		d := NewDecoder(width, height, chunks[:n])
		for i, base := range bases {
			picture := slices.Clone(base)
			d.Enhance(picture)
			for j, sample := range picture {
				e := int64(sample) - int64(originals[i][j])
				got += e * e
			}
		}
		if got != want || n > 0 && got > promised[n-1] {
			t.Fatalf("%dx%d with %d planes has the error %d; the encoder promised %v", width, height, n, got, promised)
		}
	}
	return chunks, 10 * math.Log10(255*255*float64(len(bases)*len(bases[0]))/float64(promised[Planes]))
}

func TestAllPlanesRebuildEvenNoiseAt42Decibels(t *testing.T) {
	for _, size := range [][2]int{{64, 48}, {70, 34}} {
		for _, spread := range []int{0, 2, 4, 5, 6, 20, 255} {
			originals, bases := gop(size[0], size[1], spread, 1)
			if _, psnr := roundTrip(t, size[0], size[1], originals, bases); psnr < 42 {
				t.Errorf("%v with errors up to %d comes to %.1f dB", size, spread, psnr)
			}
		}
	}
}

func TestAPlaneThatWouldDoHarmIsWithheld(t *testing.T) {
	// A flat error of 22 has the one coefficient 176, which its first bit hits exactly.
	original, base := slices.Repeat([]byte{122}, 16*16*3/2), slices.Repeat([]byte{100}, 16*16*3/2)
	chunks, _ := roundTrip(t, 16, 16, [][]byte{original}, [][]byte{base})
	if len(chunks[1]) != 0 || chunks[2][0] != shown || chunks[3][0] != withheld {
		t.Errorf("the chunks are %v, want two empty, one shown and one withheld", chunks)
	}
}

func TestAStillPictureCostsLittleAfterTheFirst(t *testing.T) {
	originals, bases := gop(128, 128, 20, 1)
	size := func(n int) int {
		chunks, _ := encode(128, 128, slices.Repeat(originals[:1], n), slices.Repeat(bases[:1], n))
		return len(slices.Concat(chunks[:]...))
	}
	if one, ten := size(1), size(10); ten > 5*one {
		t.Errorf("one picture takes %d bytes, and ten of it %d", one, ten)
	}
}

func TestTheTransformIsTheDCT(t *testing.T) {
	var in, half, out square
	for i := range in {
		in[i] = int64(i*i%511 - 255)
	}
	forward(&half, &in)
	forward(&out, &half)
	basis := func(f, x int) float64 {
		return math.Cos(float64((2*x+1)*f)*math.Pi/16) * math.Sqrt(float64(min(f, 1)+1)/8)
	}
	for f, got := range out {
		var want float64
		for i, sample := range in {
			want += float64(sample) * basis(f%8, i%8) * basis(f/8, i/8)
		}
		if got := float64(got) / (1 << dctShift); math.Abs(got-want) > 0.25 {
			t.Errorf("coefficient %d is %.2f, want %.2f", f, got, want)
		}
	}
}

func FuzzRoundTrip(f *testing.F) {
	f.Add([]byte{0}, []byte{255}, uint8(4), uint8(4))
	f.Add([]byte("original"), []byte("base layer"), uint8(8), uint8(0))
	f.Fuzz(func(t *testing.T, original, base []byte, w, h uint8) {
		width, height := 2+2*int(w%12), 2+2*int(h%12)
		pictures := func(pattern []byte) [][]byte {
			size := width * height * 3 / 2
			return slices.Collect(slices.Chunk(slices.Repeat(append(slices.Clip(pattern[:min(len(pattern), 2*size)]), 0), 2*size)[:2*size], size))
		}
		roundTrip(t, width, height, pictures(original), pictures(base))
	})
}

// FuzzDecoder checks that any chunks decode, and always to the same picture.
func FuzzDecoder(f *testing.F) {
	originals, bases := gop(18, 10, 60, 2)
	chunks, _ := encode(18, 10, originals, bases)
	f.Add(chunks[3], chunks[4], chunks[5], uint8(3))
	f.Add([]byte{0}, []byte{}, []byte{0, 255, 255, 255, 255}, uint8(0))
	f.Fuzz(func(t *testing.T, a, b, c []byte, empty uint8) {
		chunks := append(make([][]byte, empty%(Planes-2)), a, b, c)
		decode := func() []byte {
			d, picture := NewDecoder(18, 10, chunks), slices.Clone(bases[0])
			d.Enhance(picture)
			d.Enhance(picture)
			return picture
		}
		if !slices.Equal(decode(), decode()) {
			t.Error("two decodings differ")
		}
	})
}

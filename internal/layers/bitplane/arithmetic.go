package bitplane

import "math/bits"

// odds is an adaptive estimate of one kind of decision. The zero value is even.
type odds struct {
	bias int16 // the probability of a one, in 65536ths, less a half
	seen uint8
}

// settled is the count of decisions from which odds adapt at their slowest.
const settled = 63

// coder is a binary arithmetic coder without carries. It runs in either
// direction, so that one description of the syntax serves both.
type coder struct {
	low, high, value uint32
	data             []byte // written so far, or yet to be read
	decoding         bool
}

func newEncoder() coder { return coder{high: 1<<32 - 1} }

func newDecoder(data []byte) coder {
	c := coder{high: 1<<32 - 1, data: data, decoding: true}
	for range 4 {
		c.read()
	}
	return c
}

// code writes bit and returns it, or ignores it and returns the bit read.
func (c *coder) code(o *odds, bit uint64) uint64 {
	p := uint32(int32(o.bias) + 1<<15)
	middle := c.low + uint32(uint64(c.high-c.low)*uint64(p)>>16)
	if c.decoding {
		bit = (uint64(c.value) - uint64(middle) - 1) >> 63
	}
	// Masks stand in for a branch that by its nature cannot be predicted.
	one := -uint32(bit)
	c.high = middle&one | c.high&^one
	c.low = c.low&one | (middle+1)&^one
	pace := uint(bits.Len32(uint32(o.seen)+1)) & 31
	o.bias += int16((1<<16-1-p)>>pace&one - p>>pace&^one)
	o.seen = min(o.seen+1, settled)
	for (c.low^c.high)>>24 == 0 {
		if c.decoding {
			c.read()
		} else {
			c.data = append(c.data, byte(c.low>>24))
		}
		c.low, c.high = c.low<<8, c.high<<8|0xff
	}
	return bit
}

// read takes zeros past the end, so that any data decodes to something.
func (c *coder) read() {
	c.value <<= 8
	if len(c.data) > 0 {
		c.value |= uint32(c.data[0])
		c.data = c.data[1:]
	}
}

// finish returns what was written. One more byte, and the zeros that a decoder
// adds, make a number between low and high.
func (c *coder) finish() []byte { return append(c.data, byte(c.high>>24)) }

package av

// #include "av.h"
import "C"

import (
	"unsafe"

	"github.com/transcache/transcache/transcoder/internal/tone"
)

// Picture is 4:2:0 video of limited range. Outside this package it has 8 bits.
type Picture struct{ frame *C.AVFrame }

func newPicture(width, height int, format C.int) Picture {
	f := C.av_frame_alloc()
	f.format, f.width, f.height = format, C.int(width), C.int(height)
	C.av_frame_get_buffer(f, 0)
	return Picture{f}
}

// Plane returns the bytes of plane i, with its size.
func (p Picture) Plane(i int) (samples []byte, width, height, stride int) {
	shift := min(i, 1)
	width, height, stride = int(p.frame.width)>>shift, int(p.frame.height)>>shift, int(p.frame.linesize[i])
	return view(p.frame.data[i], C.int(stride*height)), width, height, stride
}

// Append appends the three planes, without padding.
func (p Picture) Append(data []byte) []byte {
	for i := range 3 {
		samples, width, height, stride := p.Plane(i)
		for y := range height {
			data = append(data, samples[y*stride:][:width]...)
		}
	}
	return data
}

func planesOf[T uint8 | uint16](p Picture) (planes tone.Planes[T]) {
	size := int(unsafe.Sizeof(T(0)))
	for i := range 3 {
		samples, _, _, stride := p.Plane(i)
		planes.Samples[i], planes.Stride[i] = unsafe.Slice((*T)(unsafe.Pointer(&samples[0])), len(samples)/size), stride/size
	}
	return planes
}

// rotate fills p with src, turned clockwise.
func (p Picture) rotate(src Picture, degrees int) {
	for i := range 3 {
		to, width, height, toStride := p.Plane(i)
		from, fromWidth, fromHeight, stride := src.Plane(i)
		// Where p's top left sample is in src, and the steps along and down.
		corner, along, down := (fromHeight-1)*stride, -stride, 1
		switch degrees {
		case 180:
			corner, along, down = (fromHeight-1)*stride+fromWidth-1, -1, -stride
		case 270:
			corner, along, down = fromWidth-1, stride, -1
		}
		for y := range height {
			for x := range width {
				to[y*toStride+x] = from[corner+y*down+x*along]
			}
		}
	}
}

// blacken makes all of p black.
func (p Picture) blacken() {
	for i, level := range []byte{16, 128, 128} {
		samples, _, _, _ := p.Plane(i)
		for j := range samples {
			samples[j] = level
		}
	}
}

// centre copies a smaller picture into the middle of p.
func (p Picture) centre(src Picture) {
	left, top := int(p.frame.width-src.frame.width)/4*2, int(p.frame.height-src.frame.height)/4*2
	for i := range 3 {
		to, _, _, toStride := p.Plane(i)
		from, width, height, stride := src.Plane(i)
		to = to[top>>min(i, 1)*toStride+left>>min(i, 1):]
		for y := range height {
			copy(to[y*toStride:], from[y*stride:][:width])
		}
	}
}

func (p Picture) free() {
	frame := p.frame
	C.av_frame_free(&frame)
}

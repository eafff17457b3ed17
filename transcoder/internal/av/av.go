// Package av is the thin layer over FFmpeg's libraries and x264, and the only
// package with cgo. It runs in worker processes alone. No value is safe for
// concurrent use, and each must be closed.
package av

// #cgo pkg-config: libavcodec libavformat libavutil libswscale libswresample x264
// #include "av.h"
import "C"

import (
	"fmt"
	"unsafe"
)

// Silence stops FFmpeg from writing to standard error. Failures that matter
// come back as errors.
func Silence() { C.av_log_set_level(C.AV_LOG_QUIET) }

// check turns FFmpeg's negative results into errors.
func check(action string, code C.int) error {
	if code >= 0 {
		return nil
	}
	var text [C.AV_ERROR_MAX_STRING_SIZE]C.char
	C.av_strerror(code, &text[0], C.size_t(len(text)))
	return fmt.Errorf("%s: %s", action, C.GoString(&text[0]))
}

// view returns C memory as a slice, without copying.
func view(p *C.uint8_t, n C.int) []byte {
	return unsafe.Slice((*byte)(p), n)
}

// cString returns s terminated for C, in memory that Go owns.
func cString(s string) *C.char {
	return (*C.char)(unsafe.Pointer(&append([]byte(s), 0)[0]))
}

package av

// #include "av.h"
import "C"

import (
	"time"
	"unsafe"
)

// Chapter is a named stretch of the container's timeline.
type Chapter struct {
	Start, End time.Duration
	Name       string
}

// Chapters returns the chapters that have a name.
func (c *Container) Chapters() (chapters []Chapter) {
	for _, chapter := range unsafe.Slice(c.format.chapters, c.format.nb_chapters) {
		if name := C.av_dict_get(chapter.metadata, cString("title"), nil, 0); name != nil {
			base := chapter.time_base
			chapters = append(chapters, Chapter{toDuration(chapter.start, base), toDuration(chapter.end, base), C.GoString(name.value)})
		}
	}
	return chapters
}

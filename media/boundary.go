package media

import "time"

// Boundary is a keyframe of the original at which one block ends and the next
// starts, in every version. The zero Boundary is the start of the title.
type Boundary struct {
	Time time.Duration
	// Print is a checksum of the keyframe. It tells the same keyframe from a
	// different one when an origin's timestamps or validator cannot.
	Print uint32
}

// Span is the stretch of a title that a block covers.
type Span struct {
	Start, End Boundary
	// Last marks the block that ends the title.
	Last bool
}

// Duration returns the span's playing time.
func (s Span) Duration() time.Duration { return s.End.Time - s.Start.Time }

package wire

import (
	"time"

	"github.com/transcache/transcache/media"
)

// Job is one piece of work. Exactly one field is set.
type Job struct {
	Probe     *Probe
	Demux     *Demux
	Transcode *Transcode
	// Describe asks for the parameter sets that an encoded version will have.
	Describe *media.VideoFormat
}

// Probe asks what a file holds. The worker reads it by KindRead.
type Probe struct{ Size int64 }

// Demux asks for a file's frames, from the last block boundary at or before
// From. The worker sends them as fast as its reads are answered.
type Demux struct {
	Size  int64
	Title *media.Title
	From  time.Duration
}

// Transcode asks for one block. The daemon sends the frames of each encoded
// track in steps, and the worker answers each step with the frames that it
// completes and KindReady. The same job and frames always give the same bytes.
type Transcode struct {
	From  media.Formats
	To    media.Version
	Start time.Duration
	// RateFactor is the quality that last met the version's rate, or zero.
	RateFactor float64
	// Waiting says that a viewer has nothing to show until the first frame.
	Waiting bool
}

// Range is a part of a file.
type Range struct {
	Offset int64
	Length int
}

// Outcome is what a job found out.
type Outcome struct {
	Title         *media.Title // of a Probe
	ParameterSets []byte       // of a Describe
	// RateFactor is the quality at which a transcoded block would have met its rate.
	RateFactor float64
	CPU        time.Duration // that a Transcode took
}

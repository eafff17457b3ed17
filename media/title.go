package media

import (
	"crypto/sha256"
	"encoding/binary"
	"time"
)

// Title describes one video at an origin. It is immutable: a file that changed
// is a new title. The JSON form is part of the cache's stored format.
type Title struct {
	// Origin identifies the origin, without credentials.
	Origin string `json:"origin"`
	// Name is the path under the origin.
	Name string `json:"name"`
	// Validator changes whenever the origin's copy does.
	Validator string        `json:"validator"`
	Duration  time.Duration `json:"duration_ns"`
	// Live marks a source such as a camera. It has no duration, and is never cached.
	Live bool `json:"live,omitempty"`
	// Epoch is the origin's own timestamp for time zero.
	Epoch time.Duration `json:"epoch_ns,omitempty"`
	// Slack is how far apart two readings may place the same frame.
	Slack time.Duration `json:"slack_ns,omitempty"`
	// Chapters are the file's, as WebVTT, or empty.
	Chapters string `json:"chapters,omitempty"`
	Formats
}

// ID is a hash of the title's identity: its origin, name and validator.
func (t *Title) ID() uint64 {
	sum := sha256.Sum256([]byte(t.Origin + "\x00" + t.Name + "\x00" + t.Validator))
	return binary.BigEndian.Uint64(sum[:])
}

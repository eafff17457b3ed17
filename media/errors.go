package media

import "errors"

// The causes for which a title cannot be served. They are wrapped with the
// details; front ends test for them to choose a status.
var (
	ErrNotFound      = errors.New("no such title")
	ErrUnsupported   = errors.New("not a video that can be decoded")
	ErrOutOfRange    = errors.New("position outside the title")
	ErrChanged       = errors.New("the title changed at the origin")
	ErrOrigin        = errors.New("the origin failed")
	ErrOriginTimeout = errors.New("the origin did not answer in time")
)

package client

import (
	"path"
	"strconv"
	"strings"
	"time"
)

// Cue is the answer to PLAY.
type Cue struct {
	// Position is where playing starts.
	Position time.Duration
	// Cache is the X-Cache header.
	Cache string
	// Starts has an entry for each track.
	Starts []Start
}

// Start is what RTP-Info says of a track's first packet.
type Start struct {
	Sequence                  uint16
	Timestamp                 uint32
	HasSequence, HasTimestamp bool
}

// parseStarts matches URLs by their last element, as a server may give them
// relative, or under another name for its host.
func parseStarts(info string, tracks []Track) []Start {
	starts := make([]Start, len(tracks))
	for entry := range strings.SplitSeq(info, ",") {
		// A comma in a URL cuts off its beginning, and "url=" with it.
		url, _, _ := strings.Cut(strings.TrimPrefix(strings.TrimSpace(entry), "url="), ";")
		for i, t := range tracks {
			if path.Base(url) != path.Base(t.url) {
				continue
			}
			sequence, noSequence := strconv.ParseUint(parameter(entry, "seq"), 10, 16)
			timestamp, noTimestamp := strconv.ParseUint(parameter(entry, "rtptime"), 10, 32)
			starts[i] = Start{uint16(sequence), uint32(timestamp), noSequence == nil, noTimestamp == nil}
		}
	}
	return starts
}

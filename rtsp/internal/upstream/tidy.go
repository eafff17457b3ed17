package upstream

import (
	"slices"
	"strings"

	"github.com/bluenviron/gortsplib/v5/pkg/description"
	"github.com/bluenviron/gortsplib/v5/pkg/sdpunmarshaler"
)

const sdpHead = "v=0\r\no=- 0 0 IN IP4 0.0.0.0\r\ns=-\r\nt=0 0\r\n"

// tidySDP returns an SDP with only the lines that we use, and only the tracks
// that can be read. Cameras write broken session lines, and metadata or talk-back
// tracks, for any of which gortsplib would refuse the whole. A picture track is
// kept in any case, so that its fault is reported.
func tidySDP(body []byte) []byte {
	sections := []string{""}
	for line := range strings.Lines(string(body)) {
		switch line = strings.TrimSpace(line) + "\r\n"; {
		case strings.HasPrefix(line, "m="):
			sections = append(sections, line)
		case strings.HasPrefix(line, "a=") && !strings.HasPrefix(line, "a=group"), strings.HasPrefix(line, "b=AS:") && len(sections) > 1:
			sections[len(sections)-1] += line
		}
	}
	tracks := slices.DeleteFunc(sections[1:], func(track string) bool {
		raw, err := sdpunmarshaler.Unmarshal([]byte(sdpHead + track))
		return !strings.HasPrefix(track, "m=video") && (err != nil || new(description.Media).Unmarshal(raw.MediaDescriptions[0]) != nil)
	})
	return []byte(sdpHead + sections[0] + strings.Join(tracks, ""))
}

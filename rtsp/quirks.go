package rtsp

import "strings"

// quirks are the ways in which a player needs other treatment.
type quirks struct {
	// noBurst is for one that follows the sender's pace, and buffers by itself.
	noBurst bool
	// ignoresRefusal is for one that takes no notice of a refused seek.
	ignoresRefusal bool
	// haltsToPause is for one that sends no PAUSE, and just stops reading.
	haltsToPause bool
}

func quirksOf(userAgent string) quirks {
	switch {
	case strings.HasPrefix(userAgent, "GStreamer"):
		return quirks{noBurst: true}
	case strings.HasPrefix(userAgent, "Lavf"):
		return quirks{ignoresRefusal: true}
	case strings.HasPrefix(userAgent, "libmpv"), strings.HasPrefix(userAgent, "mpv"):
		return quirks{ignoresRefusal: true, haltsToPause: true}
	default:
		return quirks{}
	}
}

package client

import (
	"cmp"
	"errors"
	"slices"
	"strconv"
	"strings"
	"time"
)

// Description is what a server says of a title.
type Description struct {
	// Duration is 0 for a live stream.
	Duration time.Duration
	// Tracks are the first video and the first audio track, in that order.
	Tracks []Track

	url string // controls all the tracks
}

// Track is one RTP stream.
type Track struct {
	Video bool
	// Codec is the encoding's name in upper case, such as H264, if it has one.
	Codec     string
	ClockRate int

	url string
}

// parseSDP is lenient, as servers are careless. URLs are relative to base.
func parseSDP(text, base string) (Description, error) {
	var d Description
	sections := strings.Split("\n"+text, "\nm=")
	d.url = resolve(base, attribute(sections[0], "control:"))
	for _, section := range sections {
		_, end, _ := parseRange(attribute(section, "range:"))
		d.Duration = max(d.Duration, end)
	}
	for _, kind := range []string{"video ", "audio "} {
		if i := slices.IndexFunc(sections, func(s string) bool { return strings.HasPrefix(s, kind) }); i >= 0 {
			d.Tracks = append(d.Tracks, parseTrack(sections[i], base))
		}
	}
	if len(d.Tracks) == 0 {
		return Description{}, errors.New("the description has neither video nor audio")
	}
	return d, nil
}

func parseTrack(section, base string) Track {
	line, _, _ := strings.Cut(section, "\n")
	var payloadType string
	if fields := strings.Fields(line); len(fields) > 3 {
		payloadType = fields[3]
	}
	t := Track{Video: strings.HasPrefix(line, "video"), url: resolve(base, attribute(section, "control:"))}
	codec, rest, _ := strings.Cut(attribute(section, "rtpmap:"+payloadType+" "), "/")
	rate, _, _ := strings.Cut(rest, "/")
	stated, _ := strconv.ParseUint(rate, 10, 24) // unreadable is unstated
	t.Codec, t.ClockRate = strings.ToUpper(codec), cmp.Or(int(stated), staticRate(payloadType, t.Video))
	return t
}

// staticRate is the clock of a payload type that needs no rtpmap (RFC 3551).
func staticRate(payloadType string, video bool) int {
	switch {
	case video, payloadType == "14":
		return 90000
	case payloadType == "10", payloadType == "11":
		return 44100
	default:
		return 8000
	}
}

func attribute(section, prefix string) string {
	_, rest, _ := strings.Cut(section, "\na="+prefix)
	value, _, _ := strings.Cut(rest, "\n")
	return strings.TrimSpace(value)
}

// resolve appends a relative control to the whole base, query and all. That is
// not RFC 3986, but it is what players do, and so what servers expect.
func resolve(base, control string) string {
	switch {
	case control == "", control == "*":
		return oneWord(base)
	case strings.HasPrefix(strings.ToLower(control), "rtsp://"), strings.HasPrefix(strings.ToLower(control), "rtsps://"):
		return oneWord(control)
	case control[0] == '?':
		return oneWord(base + control)
	default:
		return oneWord(strings.TrimSuffix(base, "/") + "/" + strings.TrimPrefix(control, "/"))
	}
}

// parseRange reads normal play time. An end that is missing is 0, and ok says
// whether the start is a time.
func parseRange(text string) (start, end time.Duration, ok bool) {
	from, to, _ := strings.Cut(parameter(text, "npt"), "-")
	start, ok = parseTime(from)
	end, _ = parseTime(to)
	return start, end, ok
}

func parseTime(text string) (time.Duration, bool) {
	const year = 365 * 24 * 3600
	var seconds float64
	for field := range strings.SplitSeq(strings.TrimSpace(text), ":") {
		n, err := strconv.ParseFloat(field, 64)
		if seconds = 60*seconds + n; err != nil || !(n >= 0) || seconds > year {
			return 0, false
		}
	}
	return time.Duration(seconds * float64(time.Second)), true
}

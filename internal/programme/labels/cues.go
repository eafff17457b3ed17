package labels

import (
	"fmt"
	"html"
	"regexp"
	"strings"
)

var (
	timing = regexp.MustCompile(`(?m)^[ \t]*[\d:.,]+[ \t]*-->`)
	markup = regexp.MustCompile(`<[^<>]*>`)
	aside  = regexp.MustCompile(`^(WEBVTT|NOTE|STYLE|REGION)(\s|$)`)
)

// isCues recognises WebVTT, and SubRip, which differs too little to matter.
func isCues(text string) bool {
	return strings.HasPrefix(strings.TrimSpace(text), "WEBVTT") || timing.MatchString(text)
}

// parseCues takes the first line of each cue's text as its concept.
func parseCues(text string) (labels []Label, _ error) {
	lines := append(strings.Split(text, "\n"), "")
	inBlock, inAside := false, false
	for i, line := range lines[:len(lines)-1] {
		line = strings.TrimSpace(line)
		start, rest, timed := strings.Cut(line, "-->")
		switch {
		case line == "":
			inBlock, inAside = false, false
			continue
		case !inBlock && aside.MatchString(line):
			inAside = true
		case timed && (!inAside || timing.MatchString(line)):
			end := strings.Fields(rest) // settings may follow
			if len(end) == 0 {
				return nil, fmt.Errorf("line %d: the cue has no end time", i+1)
			}
			concept := lines[i+1]
			if timing.MatchString(concept) {
				concept = ""
			}
			l, err := newLabel(i+1, strings.TrimSpace(start), end[0], html.UnescapeString(markup.ReplaceAllString(concept, "")))
			if err != nil {
				return nil, err
			}
			labels = append(labels, l)
		case !inBlock && !strings.Contains(lines[i+1], "-->"): // else it is the cue's identifier
			return nil, fmt.Errorf("line %d: %.40q begins no cue; a cue's times are written 00:00.000 --> 01:30.000", i+1, line)
		}
		inBlock = true
	}
	return labels, nil
}

package labels

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"
)

var (
	clock    = regexp.MustCompile(`^(?:(?:(\d+):)?(\d+):)?(\d+(?:\.\d*)?(?:e[+-]?\d+)?|\.\d+)$`)
	timecode = regexp.MustCompile(`^\d+:\d+:\d+[:;]\d+$`)
	grouped  = regexp.MustCompile(`^\d{1,3}([ '’\x{A0}\x{202F}]\d{3})+([.,]\d+)?$|^[1-9]\d{0,2}(,\d{3})+\.\d+$|^[1-9]\d{0,2}(\.\d{3})+,\d+$`)
)

// parseTime reads seconds, m:ss, h:mm:ss or 1m30s, with a decimal point or comma.
func parseTime(text string) (time.Duration, error) {
	const longest = 1000 * time.Hour
	plain := strings.ReplaceAll(ungrouped(strings.ToLower(text)), ",", ".")
	parts := clock.FindStringSubmatch(plain)
	if parts == nil {
		if t, err := time.ParseDuration(strings.ReplaceAll(plain, " ", "")); err == nil && t >= 0 && t <= longest {
			return t, nil
		}
		if timecode.MatchString(text) {
			return 0, fmt.Errorf("%q counts frames, whose rate is not known; write h:mm:ss.mmm", text)
		}
		return 0, fmt.Errorf("%.40q is not a time; write seconds, m:ss or h:mm:ss", text)
	}
	var seconds float64
	for i, part := range parts[1:] {
		n, _ := strconv.ParseFloat(part, 64) // zero if it is absent, and infinite if too large
		if i > 0 && parts[i] != "" && n >= 60 {
			return 0, fmt.Errorf("%.40q is not a time: %.10s is 60 or more", text, part)
		}
		seconds = 60*seconds + n
	}
	if seconds > longest.Seconds() {
		return 0, fmt.Errorf("%.40q is later than any title ends", text)
	}
	return time.Duration(math.Round(seconds * float64(time.Second))), nil
}

// ungrouped drops thousands separators where they can be nothing else.
func ungrouped(text string) string {
	if !grouped.MatchString(text) {
		return text
	}
	whole, fraction := text, ""
	if i := strings.LastIndexAny(text, ".,"); i >= 0 {
		whole, fraction = text[:i], text[i:]
	}
	return strings.Join(strings.FieldsFunc(whole, func(r rune) bool { return r < '0' || r > '9' }), "") + fraction
}

// Package npt reads and writes ranges of normal play time (RFC 2326, 3.6).
// gortsplib's own parser rejects "now", which players and origins both send.
package npt

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"
)

// Open stands for an end of a range that is missing or "now".
const Open = time.Duration(-1)

// Parse reads a Range header, or the value of an SDP range attribute.
func Parse(text string) (start, end time.Duration, err error) {
	spec, _, _ := strings.Cut(text, ";")
	unit, times, _ := strings.Cut(spec, "=")
	from, to, isRange := strings.Cut(times, "-")
	start, startOK := parseTime(from)
	end, endOK := parseTime(to)
	if !strings.EqualFold(strings.TrimSpace(unit), "npt") || !isRange || !startOK || !endOK {
		return 0, 0, fmt.Errorf("%q is not a range such as npt=10.5-", text)
	}
	return start, end, nil
}

func parseTime(text string) (time.Duration, bool) {
	if text = strings.TrimSpace(text); text == "" || strings.EqualFold(text, "now") {
		return Open, true
	}
	// Some players write the decimal mark of their user's language.
	fields := strings.Split(strings.Replace(text, ",", ".", 1), ":")
	var seconds float64
	for _, field := range fields {
		n, err := strconv.ParseFloat(field, 64)
		if err != nil || strings.Trim(field, "0123456789.") != "" {
			return 0, false
		}
		seconds = 60*seconds + n
	}
	const century = 100 * 365 * 24 * 3600
	return time.Duration(math.Round(min(seconds, century) * float64(time.Second))), len(fields) == 1 || len(fields) == 3
}

// Format writes a range, to the microsecond. Its end may be [Open].
func Format(start, end time.Duration) string {
	return "npt=" + formatTime(start) + "-" + formatTime(end)
}

func formatTime(t time.Duration) string {
	if t == Open {
		return ""
	}
	return strings.TrimSuffix(strconv.FormatFloat(t.Seconds(), 'f', 6, 64), "000")
}

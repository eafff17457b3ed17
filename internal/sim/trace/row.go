package trace

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"
)

// The largest values in a row. They keep sums and times far from overflow.
const (
	maxBytes  = 1 << 42
	maxTime   = 4e9 // seconds
	maxLength = 1e8 // seconds
)

// row is one line of a trace. Numbers that it lacks are zero.
type row struct {
	title, session, class            string
	time, position, length, duration time.Duration
	version                          int8
	bytes, sourceBytes               int64
}

func (h *header) parse(fields []string) (row, error) {
	if len(fields) > h.width && slices.ContainsFunc(fields[h.width:], filled) {
		return row{}, fmt.Errorf("%d fields, but the header has %d; put quotes round a value that contains %q",
			len(fields), h.width, h.delimiter)
	}
	p := rowParser{header: h, fields: fields}
	r := row{
		time:        p.seconds(timeColumn, maxTime),
		title:       p.text(titleColumn),
		version:     int8(p.whole(versionColumn, MaxVersions-1)),
		bytes:       p.whole(bytesColumn, maxBytes),
		session:     p.text(sessionColumn),
		class:       p.text(classColumn),
		position:    p.seconds(positionColumn, maxLength),
		length:      p.seconds(secondsColumn, maxLength),
		duration:    p.seconds(durationColumn, maxLength),
		sourceBytes: p.whole(sourceBytesColumn, maxBytes),
	}
	if !utf8.ValidString(r.class) { // the only text that is shown
		p.fail(classColumn, "%q is not UTF-8; save the file as UTF-8", r.class)
	}
	return r, p.err
}

// rowParser keeps the first error that it meets.
type rowParser struct {
	*header
	fields []string
	err    error
}

func (p *rowParser) fail(c column, format string, args ...any) {
	if p.err == nil {
		p.err = fmt.Errorf("%s %s", c, fmt.Sprintf(format, args...))
	}
}

func (p *rowParser) text(c column) (text string) {
	if p.has(c) && p.index[c] < len(p.fields) {
		text = strings.TrimSpace(p.fields[p.index[c]])
	}
	if text == "" && c < sessionColumn {
		p.fail(c, "is missing")
	}
	return text
}

func (p *rowParser) seconds(c column, limit float64) time.Duration {
	return time.Duration(math.Round(p.number(c, limit, false)*1e6)) * time.Microsecond
}

func (p *rowParser) whole(c column, limit float64) int64 {
	n := p.number(c, limit, true)
	if n != math.Trunc(n) {
		p.fail(c, "%q is not a whole number", p.text(c))
	}
	return int64(n)
}

func (p *rowParser) number(c column, limit float64, whole bool) float64 {
	text := p.text(c)
	if text == "" {
		return 0
	}
	plain, ambiguous := plainNumber(text, whole, p.delimiter)
	n, err := strconv.ParseFloat(plain, 64)
	switch {
	case ambiguous:
		p.fail(c, "%q could be a decimal or thousands; write it with no thousands separator, and any fraction after a point", text)
	case (err != nil || math.IsNaN(n)) && c == timeColumn:
		p.fail(c, "%q is not a number of seconds", text)
	case err != nil || math.IsNaN(n):
		p.fail(c, "%q is not a number", text)
	case n > limit && !whole:
		p.fail(c, "%s is too large to be in seconds", text)
	case n < 0 || n > limit:
		p.fail(c, "%s is outside the range 0 to %.0f", text, limit)
	default:
		return n
	}
	return 0
}

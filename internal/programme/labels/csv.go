package labels

import (
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
)

// headerSearch is how many lines of captions may come before the header.
const headerSearch = 20

var (
	unit      = regexp.MustCompile(`(?i)[(\[](s|sec|secs|seconds|[hms]+(:[hms]+)+[.\w]*)[)\]]|[ _](s|sec|secs|seconds)$`)
	thousands = regexp.MustCompile(`^[1-9]\d{0,2},\d{3}$`)
)

// layout is how a file lays out its rows.
type layout struct {
	skip                int // lines before the first row
	delimiter           rune
	start, end, concept int // end is -1 if there is none
	width               int
}

func parseCSV(text string) (labels []Label, _ error) {
	lines := strings.SplitAfter(text, "\n")
	l, err := findLayout(lines[:min(len(lines), headerSearch)])
	if err != nil {
		return nil, err
	}
	rows := newReader(strings.Join(lines[l.skip:], ""), l.delimiter)
	for {
		row, err := rows.Read()
		if errors.Is(err, io.EOF) {
			return labels, nil
		} else if bad, ok := errors.AsType[*csv.ParseError](err); ok {
			return nil, fmt.Errorf("line %d: %w", l.skip+bad.StartLine, bad.Err)
		}
		row = trimmed(row)
		if _, repeated := headerOf(row); len(row) == 0 || repeated {
			continue
		}
		line, _ := rows.FieldPos(0)
		label, err := l.label(l.skip+line, row)
		if err != nil {
			return nil, err
		}
		labels = append(labels, label)
	}
}

func (l layout) label(line int, row []string) (Label, error) {
	if len(row) > l.width {
		return Label{}, fmt.Errorf("line %d: %d fields where %d were expected; quote a field that holds %q", line, len(row), l.width, l.delimiter)
	}
	field := func(i int) string {
		if i < 0 || i >= len(row) {
			return ""
		}
		return row[i]
	}
	for _, t := range []string{field(l.start), field(l.end)} {
		if l.delimiter != ';' && thousands.MatchString(t) {
			return Label{}, fmt.Errorf("line %d: the comma in %q could mark thousands or decimals; leave it out, or write a point", line, t)
		}
	}
	return newLabel(line, field(l.start), field(l.end), field(l.concept))
}

// findLayout looks for a header, or else for a row of times and a concept.
func findLayout(lines []string) (layout, error) {
	isTime := func(text string) bool {
		_, err := parseTime(text)
		return err == nil
	}
	var caption string
	for i, line := range lines {
		for _, delimiter := range "\t;|," {
			row, _ := newReader(line, delimiter).Read() // what is not CSV has no fields
			l, isHeader := headerOf(trimmed(row))
			switch row = trimmed(row); {
			case isHeader:
				l.skip, l.delimiter = i+1, delimiter
				return l, nil
			case len(row) < 2 || !isTime(row[0]):
				if len(row) > 1 && caption == "" {
					caption = fmt.Sprintf("line %d: %.60q", i+1, strings.TrimSpace(line))
				}
			case caption != "": // it may be a bad first row, or a header that means something else
				return l, fmt.Errorf("%s is not understood; the header is start,end,concept", caption)
			case len(row) == 2 && !isTime(row[1]):
				return layout{skip: i, delimiter: delimiter, end: -1, concept: 1, width: 2}, nil
			default:
				return layout{skip: i, delimiter: delimiter, end: 1, concept: 2, width: 3}, nil
			}
		}
	}
	return layout{}, errors.New("line 1: no labels found; write WebVTT, or CSV with the header start,end,concept")
}

func headerOf(row []string) (l layout, ok bool) {
	column := func(names ...string) int {
		for _, name := range names {
			if i := slices.IndexFunc(row, func(field string) bool { return fold(unit.ReplaceAllString(field, "")) == name }); i >= 0 {
				return i
			}
		}
		return -1
	}
	if slices.ContainsFunc(row, func(field string) bool { return field != "" && field[0] >= '0' && field[0] <= '9' }) {
		return l, false
	}
	l = layout{
		start:   column("start", "starttime", "begin", "from", "in", "time"),
		end:     column("end", "endtime", "stop", "to", "out"),
		concept: column("concept", "label", "category", "class", "topic", "name", "chapter", "title"),
		width:   len(row),
	}
	// Without an end, a further column might say where ranges stop.
	return l, l.start >= 0 && l.concept >= 0 && (l.end >= 0 || len(row) == 2)
}

func newReader(text string, delimiter rune) *csv.Reader {
	r := csv.NewReader(strings.NewReader(text))
	r.Comma, r.Comment, r.FieldsPerRecord, r.TrimLeadingSpace = delimiter, '#', -1, delimiter != '\t'
	return r
}

// trimmed drops the space round fields, and the empty fields at a row's end.
func trimmed(row []string) []string {
	for i, field := range row {
		row[i] = strings.TrimSpace(strings.TrimPrefix(field, "\uFEFF"))
	}
	for len(row) > 0 && row[len(row)-1] == "" {
		row = row[:len(row)-1]
	}
	return row
}

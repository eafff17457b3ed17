// Package labels reads the ranges of a title that someone has named, from CSV or
// WebVTT as editors and spreadsheets save them.
package labels

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"github.com/transcache/transcache/internal/textfile"
)

const (
	maxBytes = 4 << 20
	maxName  = 200
	// ToEnd is the End of a range that lasts as long as the title.
	ToEnd = time.Duration(math.MaxInt64)
)

// Label gives a range a concept.
type Label struct {
	Start, End time.Duration
	Concept    string
	// Line is where the file says so.
	Line int
}

// Read returns the labels of a file in order of time, without overlaps. It tells
// the format by the content. An error names the line and the cause.
func Read(r io.Reader) ([]Label, error) {
	text, err := readText(r)
	if err != nil {
		return nil, err
	}
	parse := parseCSV
	if isCues(text) {
		parse = parseCues
	}
	labels, err := parse(text)
	if err != nil {
		return nil, err
	}
	return arrange(labels)
}

// Find returns the position of a concept among names, or -1. Letter case, and
// what separates words, make no difference.
func Find(names []string, concept string) int {
	want := fold(concept)
	return slices.IndexFunc(names, func(name string) bool { return fold(name) == want })
}

func fold(name string) string {
	words := strings.FieldsFunc(name, func(r rune) bool { return unicode.IsSpace(r) || r == '-' || r == '_' })
	return strings.ToLower(norm.NFC.String(strings.Join(words, "")))
}

func readText(r io.Reader) (string, error) {
	raw, err := io.ReadAll(io.LimitReader(textfile.NewReader(r), maxBytes+1))
	switch {
	case err != nil:
		return "", err
	case len(raw) > maxBytes:
		return "", fmt.Errorf("it is over the limit of %d MiB; check that it is the right file", maxBytes>>20)
	case bytes.HasPrefix(raw, []byte("PK\x03\x04")):
		return "", errors.New("it is a workbook or an archive; save the labels as CSV")
	}
	text := strings.TrimRight(string(raw), "\x00\x1a") // what old tools pad a file with
	for i, line := range strings.Split(text, "\n") {
		if !utf8.ValidString(line) {
			return "", fmt.Errorf("line %d: %.60q is not UTF-8; save the file as UTF-8", i+1, line)
		}
	}
	return text, nil
}

// newLabel checks a range. An empty end lasts until the next range starts.
func newLabel(line int, start, end, concept string) (l Label, err error) {
	concept = strings.Map(func(r rune) rune {
		if r == '\u200B' || r == '\uFEFF' {
			return -1
		}
		return r
	}, concept)
	l = Label{End: ToEnd, Concept: norm.NFC.String(strings.Join(strings.Fields(concept), " ")), Line: line}
	if l.Start, err = parseTime(start); err == nil && end != "" {
		l.End, err = parseTime(end)
	}
	switch {
	case err != nil:
	case l.End <= l.Start:
		err = fmt.Errorf("the range ends at %s, which is not after its start at %s", end, start)
	case fold(l.Concept) == "":
		err = errors.New("the range has no concept")
	case len(l.Concept) > maxName || strings.ContainsFunc(l.Concept, unicode.IsControl):
		err = fmt.Errorf("%.40q is not a concept's name, which is plain text of up to %d bytes", l.Concept, maxName)
	}
	if err != nil {
		return l, fmt.Errorf("line %d: %w", line, err)
	}
	return l, nil
}

// arrange sorts labels, ends the open ones and joins those of a concept that overlap.
func arrange(labels []Label) (arranged []Label, _ error) {
	const slip = 50 * time.Millisecond // an overlap that comes from rounding
	if len(labels) == 0 {
		return nil, errors.New("it has no labelled range; write rows such as 0:00,1:30,weather")
	}
	slices.SortStableFunc(labels, func(a, b Label) int { return cmp.Compare(a.Start, b.Start) })
	arranged = labels[:1:1]
	for _, l := range labels[1:] {
		switch last := &arranged[len(arranged)-1]; {
		case l.Start >= last.End:
		case l.Start > last.Start && (last.End == ToEnd || last.End-l.Start <= slip):
			last.End = l.Start
		case fold(l.Concept) == fold(last.Concept):
			last.End = max(last.End, l.End)
			continue
		default:
			return nil, fmt.Errorf("line %d: %q from %v overlaps %q on line %d", l.Line, l.Concept, l.Start, last.Concept, last.Line)
		}
		arranged = append(arranged, l)
	}
	return arranged, nil
}

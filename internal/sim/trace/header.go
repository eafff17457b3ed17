package trace

import (
	"bufio"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
)

type column int

// The columns before session are required.
const (
	timeColumn column = iota
	titleColumn
	versionColumn
	bytesColumn
	sessionColumn
	classColumn
	positionColumn
	secondsColumn
	durationColumn
	sourceBytesColumn
	columns
)

func (c column) String() string {
	return [columns]string{
		"time", "title", "version", "bytes",
		"session", "class", "position", "seconds", "duration", "source_bytes",
	}[c]
}

// header is how a file lays out its rows.
type header struct {
	line      int
	delimiter rune
	width     int
	index     [columns]int // -1 if absent
}

// headerSearch is how many lines of captions may come before the header.
const headerSearch = 20

// findHeader reads up to the end of the header.
func findHeader(text *bufio.Reader) (*header, error) {
	var closest *header
	for line := 1; line <= headerSearch; line++ {
		content, err := text.ReadSlice('\n')
		for _, delimiter := range ",;\t|" {
			h, duplicate := parseHeader(string(content), line, delimiter)
			if len(h.missing()) == 0 {
				return h, duplicate
			}
			if closest == nil || len(h.missing()) < len(closest.missing()) {
				closest = h
			}
		}
		if errors.Is(err, io.EOF) || errors.Is(err, bufio.ErrBufferFull) {
			break
		}
		if err != nil {
			return nil, err
		}
	}
	const want = "a trace begins with the header time,title,version,bytes"
	if missing := closest.missing(); len(missing) < int(sessionColumn) {
		return nil, fmt.Errorf("line %d: no column named %s; %s", closest.line, strings.Join(missing, " or "), want)
	}
	return nil, errors.New("line 1: no header; " + want)
}

// parseHeader returns an error, as well as a header, if a column comes twice.
func parseHeader(content string, line int, delimiter rune) (h *header, duplicate error) {
	h = &header{line: line, delimiter: delimiter}
	names, _ := h.reader(strings.NewReader(content)).Read() // what is not CSV has no columns
	h.width = len(names)
	for i := range names {
		names[i] = columnName(names[i])
	}
	for c := range columns {
		h.index[c] = slices.Index(names, c.String())
		if h.has(c) && slices.Contains(names[h.index[c]+1:], c.String()) {
			duplicate = fmt.Errorf("line %d: two columns are named %s", line, c)
		}
	}
	return h, duplicate
}

func columnName(field string) string {
	name := strings.ToLower(strings.TrimSpace(strings.TrimLeft(field, "#\uFEFF")))
	return strings.NewReplacer(" ", "_", "-", "_").Replace(name)
}

func (h *header) has(c column) bool { return h.index[c] >= 0 }

func (h *header) missing() (names []string) {
	for c := range sessionColumn {
		if !h.has(c) {
			names = append(names, c.String())
		}
	}
	return names
}

// repeatedBy finds the header again, as where two logs were joined.
func (h *header) repeatedBy(fields []string) bool {
	for c, i := range h.index {
		if i >= len(fields) || i >= 0 && columnName(fields[i]) != column(c).String() {
			return false
		}
	}
	return true
}

func (h *header) reader(r io.Reader) *csv.Reader {
	records := csv.NewReader(r)
	records.Comma = h.delimiter
	records.FieldsPerRecord = -1
	records.TrimLeadingSpace = h.delimiter != '\t'
	records.ReuseRecord = true
	return records
}

package trace

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"context"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/transcache/transcache/internal/textfile"
)

// Read parses a trace in CSV, plain or gzipped. An error in a row names its line.
func Read(ctx context.Context, r io.Reader) (*Trace, error) {
	plain, err := gunzip(r)
	if err != nil {
		return nil, err
	}
	text := bufio.NewReader(textfile.NewReader(plain))
	h, err := findHeader(text)
	if err != nil {
		return nil, err
	}

	records := h.reader(text)
	b := newBuilder(h)
	for ctx.Err() == nil {
		fields, err := records.Read()
		if errors.Is(err, io.EOF) {
			return b.finish()
		}
		if bad, ok := errors.AsType[*csv.ParseError](err); ok {
			return nil, fmt.Errorf("line %d: %w", h.line+bad.StartLine, bad.Err)
		}
		if err != nil {
			return nil, fmt.Errorf("the file is damaged or cut short: %w", err)
		}
		if err := addRecord(b, h, fields); err != nil {
			line, _ := records.FieldPos(0)
			return nil, fmt.Errorf("line %d: %w", h.line+line, err)
		}
	}
	return nil, ctx.Err()
}

func addRecord(b *builder, h *header, fields []string) error {
	if !slices.ContainsFunc(fields, filled) {
		return nil
	}
	r, err := h.parse(fields)
	switch {
	case err == nil:
		return b.add(r)
	case h.repeatedBy(fields), isComment(fields):
		return nil
	default:
		return err
	}
}

// isComment tells a remark from a row that begins with a spreadsheet's #N/A.
func isComment(fields []string) bool {
	return strings.HasPrefix(fields[0], "# ") || len(fields) == 1 && strings.HasPrefix(fields[0], "#")
}

func filled(field string) bool { return strings.TrimSpace(field) != "" }

func gunzip(r io.Reader) (io.Reader, error) {
	buffered := bufio.NewReader(r)
	magic, err := buffered.Peek(4)
	switch {
	case err != nil && !errors.Is(err, io.EOF):
		return nil, err
	case bytes.HasPrefix(magic, []byte("PK\x03\x04")):
		return nil, errors.New("this is a zip archive or a workbook: unpack it, or save it as CSV")
	case !bytes.HasPrefix(magic, []byte{0x1f, 0x8b}):
		return buffered, nil
	}
	plain, err := gzip.NewReader(buffered)
	if err != nil {
		return nil, fmt.Errorf("the gzip file is damaged: %w", err)
	}
	return plain, nil
}

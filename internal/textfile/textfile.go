// Package textfile reads text files as editors and spreadsheets save them.
package textfile

import (
	"bufio"
	"bytes"
	"errors"
	"io"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/transform"
)

const byteOrderMark = "\uFEFF"

// NewReader returns a reader of the text in r as UTF-8, with no byte-order
// mark and with "\n" for each line ending. It recognises UTF-16 and UTF-32 by
// their mark, or by an ASCII first character. Other bytes pass unchanged, so
// the caller can tell a legacy code page by its invalid UTF-8.
func NewReader(r io.Reader) io.Reader {
	return &reader{source: r}
}

// reader puts off looking at the source until the first Read.
type reader struct {
	source io.Reader
	text   io.Reader
}

func (r *reader) Read(p []byte) (int, error) {
	if r.text == nil {
		text, err := decode(r.source)
		if err != nil {
			return 0, err
		}
		r.text = text
	}
	return r.text.Read(p)
}

func decode(source io.Reader) (io.Reader, error) {
	raw := bufio.NewReader(source)
	head, err := raw.Peek(4)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	text := raw
	if wide := wideEncoding(head); wide != nil {
		text = bufio.NewReader(wide.NewDecoder().Reader(raw))
	}
	if err := skipMarks(text); err != nil {
		return nil, err
	}
	return transform.NewReader(text, &newlines{}), nil
}

// wideEncoding returns the UTF-16 or UTF-32 in which head is written, or nil.
func wideEncoding(head []byte) encoding.Encoding {
	if len(head) < 2 {
		return nil
	}
	littleEndian := bytes.HasPrefix(head, []byte{0xFF, 0xFE}) || head[0] != 0 && head[1] == 0
	switch {
	case littleEndian && bytes.HasPrefix(head[2:], []byte{0, 0}):
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)
	case littleEndian:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case head[0] == 0 && head[1] == 0:
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)
	case head[0] == 0, bytes.HasPrefix(head, []byte{0xFE, 0xFF}):
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	default:
		return nil
	}
}

// skipMarks drops every leading byte-order mark: some tools add one to a file
// that has one already.
func skipMarks(text *bufio.Reader) error {
	for {
		head, err := text.Peek(len(byteOrderMark))
		if err != nil && !errors.Is(err, io.EOF) {
			return err
		}
		if string(head) != byteOrderMark {
			return nil
		}
		if _, err := text.Discard(len(head)); err != nil {
			return err
		}
	}
}

package textfile_test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"strings"
	"testing"
	"testing/iotest"
	"unicode/utf16"

	"github.com/transcache/transcache/internal/textfile"
)

// encodings returns text in each encoding that the reader knows.
func encodings(t *testing.T, text string) map[string][]byte {
	t.Helper()
	encode := func(order binary.ByteOrder, units any) []byte {
		raw, err := binary.Append(nil, order, units)
		if err != nil {
			t.Fatal(err)
		}
		return raw
	}
	runes := []rune(text)
	return map[string][]byte{
		"UTF-8":    []byte(text),
		"UTF-16LE": encode(binary.LittleEndian, utf16.Encode(runes)),
		"UTF-16BE": encode(binary.BigEndian, utf16.Encode(runes)),
		"UTF-32LE": encode(binary.LittleEndian, runes),
		"UTF-32BE": encode(binary.BigEndian, runes),
	}
}

func read(t *testing.T, r io.Reader) string {
	t.Helper()
	text, err := io.ReadAll(textfile.NewReader(r))
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func TestEveryWayOfSavingReadsAlike(t *testing.T) {
	want := strings.Repeat("title,Kraków 🎬\n\n", 600) // Longer than any buffer.
	for _, mark := range []string{"", "\uFEFF", "\uFEFF\uFEFF"} {
		for _, newline := range []string{"\n", "\r\n", "\r"} {
			for name, raw := range encodings(t, mark+strings.ReplaceAll(want, "\n", newline)) {
				if err := iotest.TestReader(textfile.NewReader(bytes.NewReader(raw)), []byte(want)); err != nil {
					t.Errorf("%s, mark %q, newline %q: %.100v", name, mark, newline, err)
				}
			}
		}
	}
}

func TestPlainBytesPassUnchanged(t *testing.T) {
	for _, want := range []string{"", "a", "ab", "caf\xe9\n", "a\uFEFFb"} {
		if got := read(t, strings.NewReader(want)); got != want {
			t.Errorf("read %q, want %q", got, want)
		}
	}
}

func TestReadErrorsReachTheCaller(t *testing.T) {
	want := errors.New("disk failed")
	for _, before := range []string{"", "a", "\uFEFFa", "some lines\n", "\xff\xfea\x00"} {
		r := io.MultiReader(strings.NewReader(before), iotest.ErrReader(want))
		if _, err := io.ReadAll(textfile.NewReader(r)); !errors.Is(err, want) {
			t.Errorf("after %q: error %v, want %v", before, err, want)
		}
	}
}

func FuzzReader(f *testing.F) {
	for _, seed := range []string{"a\r\nb\r", "\xff\xfea\x00\r\x00\n", "\xfe\xff\xd8\x00", "\x00\x00\xfe\xff", "\uFEFF"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, raw []byte) {
		text := read(t, bytes.NewReader(raw))
		if strings.Contains(text, "\r") || strings.HasPrefix(text, "\uFEFF") {
			t.Errorf("%q has a carriage return or a byte-order mark", text)
		}
		if slow := read(t, iotest.OneByteReader(bytes.NewReader(raw))); slow != text {
			t.Errorf("read %q a byte at a time, but %q at once", slow, text)
		}
	})
}

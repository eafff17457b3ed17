// Package yamlfile decodes a hand-written YAML file into a struct. It forgives
// the spelling of keys, and remembers their lines for later messages.
package yamlfile

import (
	"fmt"
	"reflect"
	"strings"
)

// Error is a fault at one line of a file. It never repeats a URL.
type Error struct {
	Line int
	Err  error
}

func errorAt(line int, format string, args ...any) error {
	return &Error{Line: line, Err: fmt.Errorf(format, args...)}
}

func (e *Error) Error() string { return fmt.Sprintf("line %d: %v", e.Line, e.Err) }

func (e *Error) Unwrap() error { return e.Err }

// Lines holds the line of each setting that a file gave a value, by its key,
// such as "ladder[2].name".
type Lines map[string]int

// Has reports whether the file gave key a value.
func (l Lines) Has(key string) bool { return l[key] > 0 }

// Find returns the line of key or, if the file left it out, of the nearest
// section that would hold it. It returns 0 if there is none.
func (l Lines) Find(key string) int {
	for key != "" && !l.Has(key) {
		key = key[:max(strings.LastIndexAny(key, ".["), 0)]
	}
	return l[key]
}

// Decode overlays the struct to which target points with text, going by the
// fields' yaml tags. A list replaces the one in target, and a key without a
// value changes nothing. Every error is an [*Error].
func Decode(text string, target any) (Lines, error) {
	root, err := parse(text)
	if err != nil {
		return nil, err
	}
	d := decoder{lines: Lines{}}
	if err := d.value("", root, reflect.ValueOf(target).Elem()); err != nil {
		return nil, err
	}
	return d.lines, nil
}

package yamlfile

import (
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/goccy/go-yaml/ast"

	"github.com/transcache/transcache/configs/internal/setting"
)

// decoder walks a document and its target together.
type decoder struct {
	lines Lines
}

func (d decoder) value(key string, node ast.Node, target reflect.Value) error {
	switch {
	case isEmpty(node):
		return nil
	case target.Kind() == reflect.Slice:
		return d.list(key, node, target)
	case isSection(target.Type()):
		return d.section(key, node, target)
	}
	if err := setScalar(node, target); err != nil {
		return errorAt(d.lines[key], "%s: %w", key, err)
	}
	return nil
}

// list takes anything but a sequence for a list of one.
func (d decoder) list(key string, node ast.Node, target reflect.Value) error {
	items := []ast.Node{node}
	if sequence, ok := node.(*ast.SequenceNode); ok {
		items = sequence.Values
	}
	target.SetZero()
	target.Grow(len(items))
	target.SetLen(len(items))
	for i, item := range items {
		itemKey := fmt.Sprintf("%s[%d]", key, i)
		d.lines[itemKey] = lineOf(item)
		if err := d.value(itemKey, item, target.Index(i)); err != nil {
			return err
		}
	}
	return nil
}

func (d decoder) section(key string, node ast.Node, target reflect.Value) error {
	names := keysOf(target.Type())
	mapping, ok := node.(*ast.MappingNode)
	if !ok {
		return errorAt(lineOf(node), `expected "key: value" with a space after the colon, for a key such as %s`, join(key, names[0]))
	}
	seen := map[string]int{}
	for _, entry := range mapping.Values {
		line := lineOf(entry.Key)
		name, ok := setting.Match(entry.Key.GetToken().Value, names)
		if !ok {
			return errorAt(line, "%s is not a known key; %s", setting.Quote(name), suggest(name, target.Type()))
		}
		fieldKey := join(key, name)
		if first, ok := seen[name]; ok {
			return errorAt(line, "%s is already set on line %d; keep one of the two", fieldKey, first)
		}
		seen[name] = line
		if !isEmpty(entry.Value) {
			d.lines[fieldKey] = line
		}
		if err := d.value(fieldKey, entry.Value, target.Field(slices.Index(names, name))); err != nil {
			return err
		}
	}
	return nil
}

// suggest says what to write in place of a key that section does not have.
func suggest(unknown string, section reflect.Type) string {
	names := keysOf(section)
	for i, name := range names {
		inner := section.Field(i).Type
		if inner.Kind() == reflect.Slice {
			inner = inner.Elem()
		}
		if !isSection(inner) {
			continue
		}
		if _, ok := setting.Match(strings.TrimPrefix(unknown, name+"."), keysOf(inner)); ok {
			return fmt.Sprintf("indent it under %q", name)
		}
	}
	if nearest, ok := setting.Nearest(unknown, names); ok {
		return fmt.Sprintf("did you mean %q?", nearest)
	}
	return "the keys at this indentation are " + strings.Join(names, ", ")
}

// isSection reports whether t is a struct of settings.
func isSection(t reflect.Type) bool {
	return t.Kind() == reflect.Struct && t.NumField() > 0 && t.Field(0).Tag.Get("yaml") != ""
}

// keysOf returns the key of each field of section, in order.
func keysOf(section reflect.Type) []string {
	var keys []string
	for field := range section.Fields() {
		keys = append(keys, field.Tag.Get("yaml"))
	}
	return keys
}

func join(section, name string) string { return strings.TrimPrefix(section+"."+name, ".") }

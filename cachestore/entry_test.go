package cachestore

import (
	"testing"
)

func FuzzFileName(f *testing.F) {
	f.Add("0-0-1000000000-268435456-1-63.block")
	f.Add("1-2-3-4-5-6.last.partial")
	f.Fuzz(func(t *testing.T, name string) {
		if e, ok := parseFileName(version, name); ok && e.fileName() != name {
			t.Errorf("%q is taken for %q", name, e.fileName())
		}
	})
}

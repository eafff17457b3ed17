package policies

import (
	"fmt"
	"strings"
)

type kind struct {
	name string
	new  func(*books) policy
}

func kinds() []kind {
	return []kind{
		{"lru", newLRU},
		{"tec-11", newTeC11},
		{"tec-12", newTeC12},
		{"tec-2", newTeC2},
		{"cort", newCORT},
	}
}

// Names returns the policies that the daemon can use.
func Names() []string {
	var names []string
	for _, k := range kinds() {
		names = append(names, k.name)
	}
	return names
}

func kindNamed(name string) (kind, error) {
	for _, k := range kinds() {
		if k.name == name {
			return k, nil
		}
	}
	return kind{}, fmt.Errorf("unknown policy %q: choose one of %s", name, strings.Join(Names(), ", "))
}

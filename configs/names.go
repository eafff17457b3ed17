package configs

import (
	"strings"

	"github.com/transcache/transcache/configs/internal/setting"
)

const (
	sourceVersion = "source"
	maxNameLength = 32
)

// urlNames is the set of words, in lower case, that stand for a version in a
// URL. Steps and classes share it.
type urlNames map[string]bool

// claim adds name to the set, unless it is taken or unfit for a URL.
func (n urlNames) claim(key, name string) error {
	lower := strings.ToLower(name)
	switch {
	case name == "":
		return setting.Errorf(key, "is missing; give a name for use in URLs")
	case !fitsURL(name):
		return setting.Errorf(key, "%s cannot stand in a URL; start with a letter or digit, and use at most %d of a-z, 0-9, '.', '_' and '-'",
			setting.Quote(name), maxNameLength)
	case lower == sourceVersion, lower == "original", lower == "auto":
		return setting.Errorf(key, "%q is reserved; choose another name", name)
	case n[lower]:
		return setting.Errorf(key, "%q already names a step or a class; choose another name", name)
	}
	n[lower] = true
	return nil
}

func fitsURL(name string) bool {
	for i, r := range name {
		alphanumeric := 'a' <= r && r <= 'z' || 'A' <= r && r <= 'Z' || '0' <= r && r <= '9'
		if !alphanumeric && (i == 0 || !strings.ContainsRune("._-", r)) {
			return false
		}
	}
	return len(name) <= maxNameLength
}

// VersionNames returns "source" and then the names of the ladder's steps.
func (c Config) VersionNames() []string {
	names := []string{sourceVersion}
	for _, step := range c.Ladder {
		names = append(names, step.Name)
	}
	return names
}

func (c Config) classNames() []string {
	names := make([]string, len(c.Classes))
	for i, class := range c.Classes {
		names[i] = class.Name
	}
	return names
}

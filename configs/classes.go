package configs

import (
	"errors"
	"fmt"
	"net/netip"
	"regexp/syntax"

	"github.com/transcache/transcache/configs/internal/setting"
)

// Class is a kind of device and the version that suits it. A viewer matches
// if any of the user agents or any of the networks does.
type Class struct {
	// Name stands for the class in URLs.
	Name string `yaml:"name"`
	// Version is "source" or the name of a step.
	Version string `yaml:"version"`
	// UserAgents are regular expressions, to be matched in any letter case.
	UserAgents []string       `yaml:"user_agents"`
	Networks   []netip.Prefix `yaml:"networks"`
}

// defaultClasses goes from the specific to the general: TVs and phones also
// say Android, and many TVs also say X11 or Windows NT.
func defaultClasses() []Class {
	return []Class{
		{Name: "lowlink", Version: "240p"},
		{Name: "tv", Version: sourceVersion, UserAgents: []string{
			`\bTV\b|(Smart|Hbb|Apple|Google|Android)TV`,
			`BRAVIA|CrKey|Roku|Web0S|; AFT|Xbox|PlayStation`,
		}},
		{Name: "phone", Version: "360p", UserAgents: []string{
			`iPhone|iPod|Android.*Mobile`,
			`stagefright|ExoPlayer|AndroidXMedia3`,
		}},
		{Name: "tablet", Version: "480p", UserAgents: []string{`iPad|^Mozilla/.*Android`}},
		{Name: "laptop", Version: "720p", UserAgents: []string{`^Mozilla/.*(Windows NT|Macintosh|X11)`}},
	}
}

func classKey(i int) string { return fmt.Sprintf("classes[%d]", i) }

func checkClasses(classes []Class, versions []string, names urlNames) error {
	if len(classes) == 0 {
		return setting.Errorf("classes", "is empty; list at least the class that default_class names")
	}
	for i, class := range classes {
		key := classKey(i)
		if err := names.claim(key+".name", class.Name); err != nil {
			return err
		}
		if err := class.check(key, versions); err != nil {
			return err
		}
	}
	return nil
}

func (c Class) check(key string, versions []string) error {
	if err := setting.OneOf(key+".version", c.Version, versions); err != nil {
		return err
	}
	for i, pattern := range c.UserAgents {
		if err := checkPattern(fmt.Sprintf("%s.user_agents[%d]", key, i), pattern); err != nil {
			return err
		}
	}
	for i, network := range c.Networks {
		if !network.IsValid() {
			return setting.Errorf(fmt.Sprintf("%s.networks[%d]", key, i), "is empty; write a network such as 10.1.0.0/16")
		}
	}
	return nil
}

func checkPattern(key, pattern string) error {
	if pattern == "" {
		return setting.Errorf(key, "is empty; write '.*' to match every viewer")
	}
	_, err := syntax.Parse(pattern, syntax.Perl|syntax.FoldCase)
	if bad, ok := errors.AsType[*syntax.Error](err); ok {
		return setting.Errorf(key, "%s is not a Go regular expression: %s", setting.Quote(pattern), bad.Code)
	}
	return err
}

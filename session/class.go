package session

import (
	"net/netip"
	"regexp"
	"slices"

	"github.com/transcache/transcache/configs"
)

// classes sorts viewers into device classes.
type classes struct {
	all      []configs.Class
	agents   [][]*regexp.Regexp // by class
	fallback configs.Class
}

func newClasses(config configs.Config) classes {
	c := classes{all: config.Classes, agents: make([][]*regexp.Regexp, len(config.Classes))}
	for i, class := range c.all {
		for _, pattern := range class.UserAgents {
			c.agents[i] = append(c.agents[i], regexp.MustCompile("(?i)"+pattern)) // validated with the config
		}
	}
	c.fallback, _ = c.named(config.DefaultClass)
	return c
}

func (c classes) named(name string) (configs.Class, bool) {
	if i := slices.IndexFunc(c.all, func(class configs.Class) bool { return class.Name == name }); i >= 0 {
		return c.all[i], true
	}
	return configs.Class{}, false
}

// of returns the first class with a rule for the user agent or the address.
func (c classes) of(userAgent string, address netip.Addr) configs.Class {
	address = address.Unmap().WithZone("")
	for i, class := range c.all {
		if slices.ContainsFunc(class.Networks, func(n netip.Prefix) bool { return n.Contains(address) }) ||
			slices.ContainsFunc(c.agents[i], func(r *regexp.Regexp) bool { return r.MatchString(userAgent) }) {
			return class
		}
	}
	return c.fallback
}

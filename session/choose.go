package session

import (
	"cmp"
	"slices"
	"strings"

	"github.com/transcache/transcache/configs"
	"github.com/transcache/transcache/media"
)

const (
	autoName   = "auto"
	sourceName = "source"
)

// wish is the version that a viewer asks for, or that suits it.
type wish struct {
	version, class string
	// auto allows another version, where that one is too fast or too dear.
	auto bool
}

// readPath takes the wish from the first element of a path, if it names one.
func (g *Gate) readPath(r Request) (w wish, title string) {
	w = g.autoWish(r)
	first, rest, found := strings.Cut(r.Path, "/")
	class, isClass := g.classes.named(first)
	switch {
	case !found:
		return w, r.Path
	case first == autoName:
		return w, rest
	case isClass:
		return wish{version: class.Version, class: class.Name}, rest
	case first == sourceName, slices.ContainsFunc(g.config.Ladder, func(s configs.Step) bool { return s.Name == first }):
		return wish{version: first, class: w.class}, rest
	default:
		return w, r.Path
	}
}

func (g *Gate) autoWish(r Request) wish {
	class := g.classes.of(r.UserAgent, r.Address.Addr())
	return wish{version: class.Version, class: class.Name, auto: true}
}

// ladder is a title's versions, best first, and their rates.
type ladder interface {
	Versions() []media.Version
	Bitrate(version int) float64
}

// candidates returns the versions to offer, in order: the one wished for, and
// to an auto viewer then the lesser ones and last the better ones, as far as
// its bandwidth carries them. If it carries none, the lightest is offered.
func (w wish) candidates(l ladder, bandwidth int64) []int {
	versions := l.Versions()
	wished := slices.IndexFunc(versions, func(v media.Version) bool { return slices.Contains(v.Names, w.version) })
	if !w.auto {
		return []int{wished}
	}
	var order []int
	for v := wished; v < len(versions); v++ {
		order = append(order, v)
	}
	for v := wished - 1; v >= 0 && len(versions[v].Names) > 0; v-- {
		order = append(order, v)
	}
	lightest := slices.MinFunc(order, func(a, b int) int { return cmp.Compare(l.Bitrate(a), l.Bitrate(b)) })
	order = slices.DeleteFunc(order, func(v int) bool { return bandwidth > 0 && l.Bitrate(v) > float64(bandwidth) })
	if len(order) == 0 {
		return []int{lightest}
	}
	return order
}

package session

import (
	"cmp"
	"slices"
	"strings"
	"time"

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
	tier string
}

// readPath takes the wish from the first element of a path, if it names one.
func (s *settings) readPath(r Request) (w wish, title string) {
	w = s.autoWish(r)
	first, rest, found := strings.Cut(r.Path, "/")
	class, isClass := s.classes.named(first)
	switch {
	case !found:
		return w, r.Path
	case first == autoName:
		return w, rest
	case isClass:
		return wish{version: class.Version, class: class.Name}, rest
	case first == sourceName, slices.ContainsFunc(s.config.Ladder, func(step configs.Step) bool { return step.Name == first }):
		return wish{version: first, class: w.class}, rest
	default:
		return w, r.Path
	}
}

func (s *settings) autoWish(r Request) wish {
	class := s.classes.of(r.UserAgent, r.Address.Addr())
	return wish{version: class.Version, class: class.Name, auto: true}
}

// ladder is a title's versions, best first, and their rates.
type ladder interface {
	Versions() []media.Version
	Bitrate(version int) float64
	CachedAt(version int, at time.Duration) bool
}

// candidates returns the versions to offer, in order: the one wished for, and
// to an auto viewer then the lesser ones and last the better ones, as far as
// its bandwidth carries them. If it carries none, the lightest is offered. One who
// pays wishes for the best, and one of the free tier is first offered the best
// that is cached.
func (w wish) candidates(l ladder, bandwidth int64) []int {
	versions := l.Versions()
	wished := media.Named(versions, w.version)
	if !w.auto {
		return []int{wished}
	} else if w.tier == configs.Paying {
		wished = media.Named(versions, sourceName)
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
	if i := slices.IndexFunc(order, func(v int) bool { return w.tier == configs.Free && v >= wished && l.CachedAt(v, 0) }); i > 0 {
		order = slices.Concat(order[i:i+1], order[:i], order[i+1:])
	}
	return order
}

package supply

import (
	"cmp"
	"context"
	"maps"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/transcache/transcache/cachestore"
)

// Holding is what the cache has of a title.
type Holding struct {
	Path     string
	Duration time.Duration
	Pinned   bool
	// Bytes and Playing are by the versions' first names; "" is an original that has none.
	Bytes   map[string]int64
	Playing map[string]time.Duration
}

// Known returns the paths of the titles that are cached, pinned or being watched, in order.
func (s *Supply) Known() []string {
	s.mu.Lock()
	names := slices.AppendSeq(slices.Collect(maps.Keys(s.current)), maps.Keys(s.pinned))
	s.mu.Unlock()
	var paths []string
	for _, name := range names {
		if m := s.Origins().WithID(name.Origin); m != nil {
			paths = append(paths, m.Path(name.Name))
		}
	}
	slices.Sort(paths)
	return slices.Compact(paths)
}

// Holding returns what is cached of the file at a path, without asking its origin.
func (s *Supply) Holding(path string) Holding {
	h := Holding{Path: path, Bytes: map[string]int64{}, Playing: map[string]time.Duration{}}
	names, err := s.namesOf(path)
	if err != nil {
		return h
	}
	s.mu.Lock()
	t := s.current[names[0]]
	_, h.Pinned = s.pinned[names[0]]
	s.mu.Unlock()
	if t == nil {
		return h
	}
	h.Duration = t.Duration
	for v, key := range t.keys {
		name := t.versionName(v)
		for _, e := range t.shelf.Between(key, 0, math.MaxInt64) {
			h.Bytes[name], h.Playing[name] = h.Bytes[name]+e.DiskBytes(), h.Playing[name]+e.Duration()
		}
	}
	return h
}

// namesOf returns the names of the renditions that a path stands for.
func (s *Supply) namesOf(path string) (names []titleName, err error) {
	mount, name, err := s.Origins().Find(path)
	if err != nil {
		return nil, err
	}
	all, particular := mount.Renditions(name)
	if particular {
		all = all[:1]
	}
	for _, name := range all {
		names = append(names, titleName{Origin: mount.ID(), Name: name})
	}
	return names, nil
}

// Purge deletes what is cached of a title, or of all if path is empty, and
// returns the bytes freed. A version's name narrows it. Viewers play on.
func (s *Supply) Purge(ctx context.Context, path, version string) (freed int64, err error) {
	names, err := s.namesOf(path)
	if path != "" && err != nil {
		return 0, err
	}
	if err := s.awaitRestored(ctx); err != nil {
		return 0, err
	}
	s.mu.Lock()
	titles := slices.DeleteFunc(slices.Collect(maps.Values(s.titles)), func(t *title) bool { return path != "" && !slices.Contains(names, t.name()) })
	s.mu.Unlock()
	for _, t := range titles {
		s.disk.Lock()
		for v, of := range t.ladder.Versions() {
			if version == "" || slices.Contains(of.Names, version) {
				freed += s.dropVersion(t, v)
			}
		}
		s.mu.Lock()
		t.checked = time.Time{} // whoever purges may know of a change
		s.release(t)
		s.mu.Unlock()
		s.disk.Unlock()
	}
	return freed, nil
}

// Pin says whether a title's blocks are all to be cached and never evicted.
func (s *Supply) Pin(ctx context.Context, path string, pinned bool) error {
	names, err := s.namesOf(path)
	if err = cmp.Or(err, s.awaitRestored(ctx)); err != nil {
		return err
	}
	s.disk.Lock()
	defer s.disk.Unlock()
	next := maps.Clone(s.pinned) // only written under the disk's lock
	for _, name := range names {
		if next[name] = struct{}{}; !pinned {
			delete(next, name)
		}
	}
	if err := s.parts.Store.SetPins(slices.SortedFunc(maps.Keys(next), func(a, b cachestore.Pin) int {
		return cmp.Or(strings.Compare(a.Origin, b.Origin), strings.Compare(a.Name, b.Name))
	})); err != nil {
		return err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.pinned = next
	return nil
}

func (s *Supply) isPinned(t *title) bool {
	_, pinned := s.pinned[t.name()]
	return pinned && !t.stale
}

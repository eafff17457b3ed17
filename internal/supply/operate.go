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
			paths = append(paths, m.Path(strings.TrimSuffix(name.Name, stackSuffix)))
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
	titles := []*title{s.current[names[0]], s.current[names[len(names)-1]]}
	_, h.Pinned = s.pinned[names[0]]
	s.mu.Unlock()
	for _, t := range titles {
		if t != nil {
			h.add(t)
		}
	}
	return h
}

func (h *Holding) add(t *title) {
	h.Duration = t.Duration
	for v, key := range t.keys {
		name := t.versionName(v)
		for _, e := range t.shelf.Between(key, 0, math.MaxInt64) {
			h.Bytes[name], h.Playing[name] = h.Bytes[name]+e.DiskBytes(), h.Playing[name]+e.Duration()
		}
	}
}

// namesOf returns the names of the renditions that a path stands for, and last
// that of its stack.
func (s *Supply) namesOf(path string) (names []titleName, err error) {
	mount, name, err := s.Origins().Find(path)
	if err != nil {
		return nil, err
	}
	all, particular := mount.Renditions(name)
	if particular {
		all = all[:1]
	}
	for _, name := range append(all, all[0]+stackSuffix) {
		names = append(names, titleName{Origin: mount.ID(), Name: name})
	}
	return names, nil
}

// Purge deletes what is cached of a title, or of all if path is empty, and
// returns the bytes freed. A version's name narrows it. Viewers play on.
func (s *Supply) Purge(ctx context.Context, path, version string) (freed int64, err error) {
	if freed, err = s.purgeHere(ctx, path, version); err != nil {
		return 0, err
	}
	answers, err := s.askAll(ctx, Question{Kind: askPurge, Path: path, Version: version})
	for _, a := range answers {
		freed += a.Freed
	}
	return freed, err
}

func (s *Supply) askAll(ctx context.Context, q Question) ([]Answer, error) {
	if s.parts.Cluster == nil {
		return nil, nil
	}
	return s.parts.Cluster.AskAll(ctx, q)
}

func (s *Supply) purgeHere(ctx context.Context, path, version string) (freed int64, err error) {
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
		for v, of := range slices.Backward(t.ladder.Versions()) {
			if version == "" || slices.Contains(of.Names, version) {
				freed += s.dropVersion(t, v)
			}
		}
		s.mu.Lock()
		t.checked = time.Time{} // whoever purges may know of a change
		t.abroad = abroad{purges: t.abroad.purges + 1}
		s.release(t)
		s.mu.Unlock()
		s.disk.Unlock()
	}
	return freed, nil
}

// Pin says whether a title's blocks are all to be cached and never evicted.
func (s *Supply) Pin(ctx context.Context, path string, pinned bool) error {
	if err := s.pinHere(ctx, path, pinned); err != nil {
		return err
	}
	_, err := s.askAll(ctx, Question{Kind: askPin, Path: path, Pinned: pinned})
	return err
}

func (s *Supply) pinHere(ctx context.Context, path string, pinned bool) error {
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

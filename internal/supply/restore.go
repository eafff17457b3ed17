package supply

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"github.com/transcache/transcache/cachestore"
	"github.com/transcache/transcache/policies"
)

// restore enters a shelf from an earlier run in the books, its last segments
// first so that they go first. Versions that the ladder no longer has are deleted.
func (s *Supply) restore(shelf *cachestore.Shelf) {
	s.disk.Lock()
	defer s.disk.Unlock()
	s.mu.Lock()
	t := s.addTitle(shelf)
	s.mu.Unlock()
	sizes := map[policies.Key]int64{}
	for _, version := range shelf.Versions() {
		entries, v := shelf.Between(version, 0, math.MaxInt64), slices.Index(t.keys, version)
		if v < 0 {
			s.remove(t, entries)
			continue
		}
		for _, e := range entries {
			sizes[t.key(v, e.Start.Time)] += e.DiskBytes()
		}
	}
	for _, k := range slices.SortedFunc(maps.Keys(sizes), func(a, b policies.Key) int {
		return cmp.Or(cmp.Compare(b.Segment, a.Segment), cmp.Compare(b.Version, a.Version))
	}) {
		s.mu.Lock()
		keep, victims := s.policy.Restore(0, k, &t.graph, sizes[k]+shelf.Overhead())
		victims = slices.Clone(victims)
		s.mu.Unlock()
		if !keep {
			victims = append(victims, k)
		}
		s.evict(victims)
	}
	s.publishSize()
	s.mu.Lock()
	defer s.mu.Unlock()
	s.release(t)
}

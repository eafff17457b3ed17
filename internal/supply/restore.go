package supply

import (
	"cmp"
	"context"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/transcache/transcache/cachestore"
	"github.com/transcache/transcache/policies"
)

// startupWait is how long a start waits for the cache to be read. The rest of a
// large one is read while viewers are served, each of whose titles goes first.
const startupWait = 700 * time.Millisecond

// restore begins to enter what earlier runs cached in the policy's books. Until
// it is done it holds the disk, so nothing is added to a cache of unknown size.
func (s *Supply) restore() {
	s.disk.Lock()
	s.work.Go(func() {
		defer close(s.restored)
		defer s.disk.Unlock()
		for _, id := range s.parts.Store.Unread() {
			if s.ctx.Err() != nil {
				return
			}
			s.load(id)
		}
		s.loading.Lock()
		loaded := s.loaded
		s.loaded = nil
		s.loading.Unlock()
		slices.SortFunc(loaded, func(a, b *title) int { return a.shelf.Used().Compare(b.shelf.Used()) })
		for _, t := range loaded {
			if s.ctx.Err() != nil {
				return
			}
			s.enter(t)
		}
		s.booked = true
		s.publishSize()
	})
	ctx, cancel := context.WithTimeout(s.ctx, startupWait)
	defer cancel()
	_ = s.awaitRestored(ctx)
}

func (s *Supply) awaitRestored(ctx context.Context) error {
	select {
	case <-s.restored:
		return nil
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}

// load makes a title's cached blocks known, if they are not yet.
func (s *Supply) load(id uint64) {
	s.loading.Lock()
	defer s.loading.Unlock()
	shelf := s.parts.Store.Read(id)
	if shelf == nil {
		return
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	t := s.addTitle(shelf)
	// A run that was killed may have left a title beside the one that replaced it.
	if other := s.current[t.name()]; other != nil && (!other.checked.IsZero() || other.shelf.Used().After(shelf.Used())) {
		s.retire(t)
	} else {
		s.makeCurrent(t)
	}
	s.loaded = append(s.loaded, t)
}

// enter puts a title in the books, its last segments first so that they go
// first. Versions that the ladder no longer has are deleted.
func (s *Supply) enter(t *title) {
	sizes := map[policies.Key]int64{}
	for _, version := range t.shelf.Versions() {
		entries, v := t.shelf.Between(version, 0, math.MaxInt64), slices.Index(t.keys, version)
		if v < 0 {
			s.remove(t, entries)
			continue
		}
		for _, e := range entries {
			if t.supports(v, e.Start) {
				sizes[t.key(v, e.Start.Time)] += e.DiskBytes()
			} else {
				s.remove(t, []cachestore.Entry{e})
			}
		}
	}
	for _, k := range slices.SortedFunc(maps.Keys(sizes), func(a, b policies.Key) int {
		if t.Stack != nil { // from the base up
			a.Version, b.Version = b.Version, a.Version
		}
		return cmp.Or(cmp.Compare(b.Segment, a.Segment), cmp.Compare(b.Version, a.Version))
	}) {
		s.mu.Lock()
		keep, victims := s.policy.Restore(0, k, &t.graph, sizes[k]+t.shelf.Overhead())
		victims = slices.Clone(victims)
		s.mu.Unlock()
		if !keep {
			victims = append(victims, k)
		}
		s.evict(victims)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.release(t)
}

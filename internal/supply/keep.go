package supply

import (
	"slices"

	"go.uber.org/zap"

	"github.com/transcache/transcache/cachestore"
	"github.com/transcache/transcache/policies"
)

// maxUnsaved bounds the blocks that wait for a slow disk; more go uncached.
const maxUnsaved = 64

// keep offers a whole block to the policy, and stores it if the policy wants
// it. In the policy's books a segment weighs its blocks and the shelf's overhead.
func (s *Supply) keep(f *fill) bool {
	if !s.queueForDisk() {
		return false
	}
	defer s.disk.Unlock()
	t, key := f.title, f.title.key(f.version, f.start.Time)
	entry := cachestore.NewEntry(t.keys[f.version], f.block, f.generation)
	siblings := t.segment(key)
	if slices.ContainsFunc(siblings, func(e cachestore.Entry) bool { return e.Start.Time == f.start.Time }) || !t.supports(f.version, f.start) {
		return false
	}
	offer := policies.Offer{
		Key: key, Graph: &t.graph, Bytes: entry.DiskBytes(),
		Route: f.route, Generation: f.generation, Covers: t.covered(key, append(siblings, entry)),
	}
	if len(siblings) == 0 {
		offer.Bytes += t.shelf.Overhead()
	}

	s.mu.Lock()
	var keep bool
	var victims []policies.Key
	switch offer.Wanted = int8(f.wanted); {
	case t.stale, !s.booked, s.titles[t.id] != t:
	case f.kept != nil, s.isPinned(t):
		keep, victims = s.policy.Restore(s.now(), key, offer.Graph, offer.Bytes)
	default:
		keep, victims = s.policy.Offer(s.now(), offer)
	}
	victims = slices.Clone(victims)
	s.mu.Unlock()

	s.evict(victims)
	if keep {
		err := t.shelf.Put(entry, f.block)
		if s.noteDisk(err); err != nil {
			s.forget(key, offer.Bytes)
			return false
		}
	}
	s.publishSize()
	return keep
}

// queueForDisk takes the disk's lock, unless too many are waiting for it.
func (s *Supply) queueForDisk() bool {
	select {
	case s.unsaved <- struct{}{}:
		s.disk.Lock()
		<-s.unsaved
		return true
	default:
		return false
	}
}

// segment returns the cached blocks of a segment.
func (t *title) segment(k policies.Key) []cachestore.Entry {
	return t.shelf.Between(t.keys[k.Version], k.Segment.Start(), (k.Segment + 1).Start())
}

// covered returns the versions that have no block in k's segment besides those
// of the entries.
func (t *title) covered(k policies.Key, entries []cachestore.Entry) (versions uint16) {
	for v := range t.keys {
		k.Version = int8(v)
		if !slices.ContainsFunc(t.segment(k), func(other cachestore.Entry) bool {
			return !slices.ContainsFunc(entries, func(e cachestore.Entry) bool { return e.Start == other.Start })
		}) {
			versions |= 1 << v
		}
	}
	return versions
}

// evict deletes segments that have left the policy's books.
func (s *Supply) evict(victims []policies.Key) {
	for _, k := range victims {
		s.mu.Lock()
		t := s.titles[k.Title]
		s.mu.Unlock()
		s.remove(t, t.segment(k))
		s.mu.Lock()
		s.release(t)
		s.mu.Unlock()
	}
}

func (s *Supply) remove(t *title, entries []cachestore.Entry) (removed bool) {
	for _, e := range entries {
		found, err := t.shelf.Remove(e)
		if removed = removed || found; err != nil {
			s.noteDisk(err)
		}
	}
	return removed
}

// forget takes bytes off the policy's books.
func (s *Supply) forget(k policies.Key, bytes int64) {
	s.mu.Lock()
	s.policy.Forget(k, bytes)
	s.mu.Unlock()
	s.publishSize()
}

func (s *Supply) publishSize() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.parts.Metrics.CacheBytes.Set(float64(s.policy.Used()))
}

// noteDisk logs when the disk starts and stops failing, not each failure.
func (s *Supply) noteDisk(err error) {
	switch {
	case err != nil && !s.diskFailed:
		s.parts.Log.Error("cannot write to the cache, serving without it", zap.Error(err))
	case err == nil && s.diskFailed:
		s.parts.Log.Info("the cache can be written again")
	}
	s.diskFailed = err != nil
}

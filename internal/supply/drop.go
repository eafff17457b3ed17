package supply

import (
	"math"

	"go.uber.org/zap"

	"github.com/transcache/transcache/cachestore"
)

// dropDamaged removes a block that could not be read, so that it is made again.
func (s *Supply) dropDamaged(t *title, version int, e cachestore.Entry, cause error) {
	s.disk.Lock()
	defer s.disk.Unlock()
	if !s.remove(t, []cachestore.Entry{e}) {
		return // it had just been evicted
	}
	s.parts.Log.Warn("cached block dropped", zap.String("title", t.path()), zap.Duration("start", e.Start.Time), zap.Error(cause))
	key, bytes := t.key(version, e.Start.Time), e.DiskBytes()
	if len(t.segment(key)) == 0 {
		bytes += t.shelf.Overhead()
	}
	s.forget(key, bytes)
}

// purge deletes all that is cached of a stale title, and forgets the title.
func (s *Supply) purge(t *title) {
	s.disk.Lock()
	defer s.disk.Unlock()
	for v := range t.keys {
		s.dropVersion(t, v)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.titles[t.id] == t {
		delete(s.titles, t.id)
	}
}

// dropVersion deletes a version's blocks under the disk's lock, and returns their size.
func (s *Supply) dropVersion(t *title, version int) (bytes int64) {
	entries := t.shelf.Between(t.keys[version], 0, math.MaxInt64)
	s.remove(t, entries)
	for i, e := range entries {
		if key := t.key(version, e.Start.Time); i == 0 || key != t.key(version, entries[i-1].Start.Time) {
			s.forget(key, math.MaxInt64)
		}
		bytes += e.DiskBytes()
	}
	return bytes
}

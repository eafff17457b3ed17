package supply

import (
	"math"
	"slices"

	"go.uber.org/zap"

	"github.com/transcache/transcache/cachestore"
)

// dropDamaged removes a block that could not be read, so that it is made again.
func (s *Supply) dropDamaged(t *title, version int, e cachestore.Entry, cause error) {
	s.disk.Lock()
	defer s.disk.Unlock()
	if _, ok := t.shelf.Find(e.Version, e.Start); !ok {
		return // it has just been evicted
	}
	s.parts.Log.Warn("cached block dropped", zap.String("title", t.path()), zap.Duration("start", e.Start.Time), zap.Error(cause))
	for above := len(t.keys) - 1; t.Stack != nil && above > version; above-- {
		if resting, ok := t.shelf.Find(t.keys[above], e.Start); ok {
			s.dropBlock(t, above, resting)
		}
	}
	s.dropBlock(t, version, e)
}

func (s *Supply) dropBlock(t *title, version int, e cachestore.Entry) {
	if !s.remove(t, []cachestore.Entry{e}) {
		return
	}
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
	for v := range slices.Backward(t.keys) {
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

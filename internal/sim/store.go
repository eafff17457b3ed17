package sim

import (
	"math/bits"
	"slices"

	"github.com/transcache/transcache/internal/sim/trace"
	"github.com/transcache/transcache/media"
	"github.com/transcache/transcache/policies"
)

// store stands for the daemon's disk: it knows which blocks are present.
type store struct {
	trace  *trace.Trace
	blocks []stored
	held   []policies.Copy
}

type stored struct {
	versions    uint16 // bit v: version v is present
	generations [trace.MaxVersions]uint8
}

func newStore(t *trace.Trace) store { return store{trace: t, blocks: make([]stored, len(t.Blocks))} }

func (s *store) has(block int32, version int8) bool {
	return s.blocks[block].versions&(1<<version) != 0
}

func (s *store) generation(block int32, version int8) int {
	return int(s.blocks[block].generations[version])
}

// copies returns a block's copies, best first, valid until the next call.
func (s *store) copies(block int32) []policies.Copy {
	s.held = s.held[:0]
	for rest := s.blocks[block].versions; rest != 0; rest &= rest - 1 {
		v := int8(bits.TrailingZeros16(rest))
		s.held = append(s.held, policies.Copy{Version: v, Generation: s.generation(block, v)})
	}
	return s.held
}

func (s *store) put(block int32, version int8, generation int) {
	s.blocks[block].versions |= 1 << version
	s.blocks[block].generations[version] = uint8(generation)
}

func (s *store) evict(k policies.Key) {
	first, end := s.trace.SegmentBlocks(int32(k.Title), k.Segment)
	for i := first; i < end; i++ {
		s.blocks[i].versions &^= 1 << k.Version
	}
}

// lacks reports whether a segment has no block at all.
func (s *store) lacks(k policies.Key) bool {
	first, end := s.trace.SegmentBlocks(int32(k.Title), k.Segment)
	return !slices.ContainsFunc(s.blocks[first:end], func(b stored) bool { return b.versions&(1<<k.Version) != 0 })
}

// reaches reports whether k's version is all present from segment from to k's.
func (s *store) reaches(from media.Segment, k policies.Key) bool {
	first, _ := s.trace.SegmentBlocks(int32(k.Title), from)
	_, end := s.trace.SegmentBlocks(int32(k.Title), k.Segment)
	for i := end - 1; i >= first; i-- {
		if !s.has(i, k.Version) {
			return false
		}
	}
	return true
}

// covers returns the versions that would be present only where version is, if
// it gained this block.
func (s *store) covers(block int32, version int8) uint16 {
	blocks := s.trace.Blocks
	b := &blocks[block]
	var uncovered uint16
	for _, step := range [...]int32{-1, 1} {
		for i := block + step; i >= 0 && int(i) < len(blocks); i += step {
			if blocks[i].Title != b.Title || blocks[i].Segment != b.Segment {
				break
			}
			if !s.has(i, version) {
				uncovered |= s.blocks[i].versions
			}
		}
	}
	return ^uncovered
}

package policies

import "github.com/transcache/transcache/media"

const maxVersions = 16

// Key names one version of one segment of a title. Version 0 is the best, and
// higher numbers can be made from lower. A title has at most 16 versions.
type Key struct {
	Title   uint64
	Segment media.Segment
	Version int8
}

// place is a Key without its version. It has no padding, so maps hash it as
// plain memory.
type place struct {
	title   uint64
	segment int64
}

func (k Key) place() place { return place{k.Title, int64(k.Segment)} }

// hash is fixed, not seeded, so that simulations repeat exactly.
func (k Key) hash() uint64 {
	const golden = 0x9e3779b97f4a7c15
	h := (k.Title ^ k.Title>>32) * golden
	h = (h ^ h>>29 + uint64(k.Segment)*maxVersions + uint64(k.Version)) * golden
	return (h ^ h>>32) * golden
}

func (k Key) withVersion(v int8) Key {
	k.Version = v
	return k
}

// versions is a set: bit v stands for version v.
type versions uint16

func only(v int8) versions { return 1 << v }

func worseThan(v int8) versions { return ^versions(0) << v << 1 }

func (s versions) has(v int8) bool { return s&only(v) != 0 }

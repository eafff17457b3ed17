package sim

import (
	"math"

	"github.com/transcache/transcache/internal/sim/trace"
	"github.com/transcache/transcache/policies"
)

// future tells an offline policy what is coming. Its index is built only if asked.
type future struct {
	trace  *trace.Trace
	now    int
	visits map[policies.Key][]int64
}

// next returns the number of the next request that begins on segment k.
func (f *future) next(k policies.Key) int64 {
	if f.visits == nil {
		f.index()
	}
	visits := f.visits[k]
	for len(visits) > 0 && visits[0] <= int64(f.now) {
		visits = visits[1:]
		f.visits[k] = visits
	}
	if len(visits) == 0 {
		return math.MaxInt64
	}
	return visits[0]
}

func (f *future) index() {
	f.visits = map[policies.Key][]int64{}
	on := map[int32]policies.Key{}
	for i, r := range f.trace.Requests {
		b := f.trace.Blocks[r.Block]
		k := policies.Key{Title: uint64(b.Title), Segment: b.Segment, Version: r.Version}
		if was, watching := on[r.Session]; r.Session == 0 || !watching || was != k {
			f.visits[k] = append(f.visits[k], int64(i))
		}
		on[r.Session] = k
	}
}

package supply

import (
	"go.uber.org/zap"

	"github.com/transcache/transcache/internal/origin"
	"github.com/transcache/transcache/media"
)

// A live title goes the way of any other, with three differences: its one
// fetcher reads for as long as it has heads, its blocks stay among the fills
// and never reach the cache, and a head that asks for a block that is gone gets
// the newest.

// follow opens a live title's one reading.
func (r *fetcher) follow() (origin.Reader, error) {
	t := r.title
	return origin.Follow(r.ctx, t.mount.Load(), t.Title, func(err error) {
		r.supply.parts.Log.Warn("live source lost, reconnecting", zap.String("title", t.path()), zap.Error(err))
	})
}

// newest returns the start of a live title's last block.
func (t *title) newest() (start media.Boundary) {
	for key := range t.fills {
		if key.version == original && key.start.Time > start.Time {
			start = key.start
		}
	}
	return start
}

// catchUp returns the block to give to a head that asks for one of a live title.
func (t *title) catchUp(start media.Boundary) media.Boundary {
	if t.fills[fillKey{original, start}] == nil {
		return t.newest()
	}
	return start
}

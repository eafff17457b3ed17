package supply

import (
	"context"
	"fmt"
	"time"

	"github.com/transcache/transcache/internal/layers/manifest"
	"github.com/transcache/transcache/internal/origin"
	"github.com/transcache/transcache/media"
	"github.com/transcache/transcache/policies"
)

// The files of a layered video are a title of their own, a stack, whose versions
// are the layers. Each of its blocks is fetched by itself, and is cached only
// upon the same block of the layer below.

// stackSuffix follows a layered video's name in that of its stack.
const stackSuffix = "/" + manifest.Name

// layerWait is how long a block waits in memory for the layer below, which a
// viewer may well ask for a moment later.
const layerWait = 2 * time.Second

// OpenStack is [Supply.Open] for the files of the layered video at a path.
func (s *Supply) OpenStack(ctx context.Context, path string) (*Head, error) {
	h, err := s.openPath(ctx, path+stackSuffix)
	if err == nil && h.Title().Stack == nil {
		h.Close()
		return nil, fmt.Errorf("%w: %q is not a layered title", media.ErrNotFound, path)
	}
	return h, err
}

// Layer returns a layer's block for the GOP from one time until another.
func (h *Head) Layer(layer int, gop Stretch) (*media.Block, media.Result, error) {
	// A segment is asked for once, however many GOPs and heads that takes.
	h.quiet = gop.From-media.SegmentAt(gop.From).Start() >= gop.Until-gop.From
	h.Change(layer)
	return h.Block(Want{Start: media.Boundary{Time: gop.From}})
}

func layeredGraph(t *media.Title) policies.Graph {
	const firstLatency = 0.1 // of the playing time
	layers := make([]policies.Layer, len(t.Stack.Bytes))
	for i := range layers {
		layers[i] = policies.Layer{Bytes: t.Stack.Bytes[i], Gain: t.Stack.Gains[i], Latency: time.Duration(firstLatency * float64(t.Duration))}
	}
	return *policies.LayeredGraph(t.Duration, layers)
}

func (s *Supply) fetchLayer(t *title, start media.Boundary, layer int) *fill {
	key := fillKey{layer, start}
	if f := t.fills[key]; f != nil {
		return f
	}
	f := &fill{
		fillKey: key, title: t, block: media.NewBlock(start), needed: true, waiting: true,
		wanted: layer, route: policies.Route{From: int8(layer), Origin: true},
	}
	t.fills[key] = f
	s.work.Go(func() {
		began := time.Now()
		err := t.mount.Load().Origin.(origin.Stacked).Fill(s.ctx, t.Title, layer, f.block)
		s.mu.Lock()
		defer s.mu.Unlock()
		if err != nil {
			s.fail(f, err)
			return
		}
		t.measureFetch(layer, f.block, time.Since(began))
		f.finished, f.settled, f.lingers = true, true, true
		s.stack(t, start)
		time.AfterFunc(layerWait, func() {
			s.mu.Lock()
			defer s.mu.Unlock()
			if f.lingers = false; s.ctx.Err() == nil {
				t.sweep()
				s.release(t)
			}
		})
	})
	return f
}

// stack offers the cache those whole blocks at a boundary that have what they rest on.
func (s *Supply) stack(t *title, start media.Boundary) {
	for layer := range t.keys {
		if f := t.fills[fillKey{layer, start}]; f != nil && f.waiting && f.finished && t.supports(layer, start) {
			f.waiting, f.settled = false, false
			s.finish(f)
		}
	}
}

// supports reports whether a block may be cached as far as layers go.
func (t *title) supports(version int, start media.Boundary) bool {
	if t.Stack == nil || version == 0 {
		return true
	}
	_, below := t.shelf.Find(t.keys[version-1], start)
	return below
}

// Package download fetches a layered title ahead of a viewer: the layers in
// parallel, each GOP from the base upwards, and the base before all else.
package download

import (
	"context"
	"sync"
	"time"

	"github.com/transcache/transcache/internal/layers/manifest"
)

// The window is how far the download runs ahead of the viewer. Enhancement
// layers get none of the link while the base fills less than half of it.
const (
	windowTime           = 10 * time.Second
	minWindow, maxWindow = 4, 64 // GOPs
)

// Options say what to download.
type Options struct {
	Manifest *manifest.Manifest
	// Layers is how many are wanted.
	Layers int
	// Fetch returns a chunk. It is called concurrently for different layers.
	Fetch func(ctx context.Context, layer, gop int) ([]byte, error)
	// Warn is told of the chunks of enhancement layers that cannot be had.
	Warn func(error)
}

// Download is safe for concurrent use.
type Download struct {
	o      Options
	window int
	lanes  sync.WaitGroup
	stop   context.CancelFunc

	mu       sync.Mutex
	changed  *sync.Cond
	head     int          // the first GOP that has not been taken
	based    int          // the first whose base has not arrived
	arrived  map[int]*gop // those between
	requests [manifest.Layers]request
	err      error // why no more of the base will come
}

type gop struct {
	chunks [][]byte
	spoilt bool // the next layer cannot be had, so none above it is of use
}

type request struct {
	gop    int
	cancel context.CancelFunc
}

// Start begins a download, which the caller must Close.
func Start(ctx context.Context, o Options) *Download {
	m := o.Manifest
	d := &Download{o: o, arrived: map[int]*gop{}}
	d.window = int(min(max(windowTime*time.Duration(len(m.GOPs))/m.Duration, minWindow), maxWindow))
	d.changed = sync.NewCond(&d.mu)
	ctx, d.stop = context.WithCancel(ctx)
	for layer := range o.Layers {
		d.lanes.Go(func() { d.run(ctx, layer) })
	}
	return d
}

// Close ends the download and waits for its requests.
func (d *Download) Close() {
	d.stop()
	d.lanes.Wait()
}

// Base waits for the base of a GOP that has not been taken.
func (d *Download) Base(ctx context.Context, i int) ([]byte, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if err := d.await(ctx, func() bool { return d.based > i || d.err != nil }); err != nil {
		return nil, err
	} else if d.based <= i {
		return nil, d.err
	}
	return d.arrived[i].chunks[0], nil
}

// Take returns the enhancement layers that have arrived for the next GOP, whose
// base must have, and gives up on the others.
func (d *Download) Take() [][]byte {
	d.mu.Lock()
	defer d.mu.Unlock()
	chunks := d.arrived[d.head].chunks
	delete(d.arrived, d.head)
	d.head++
	for _, r := range d.requests[1:] {
		if r.cancel != nil && (r.gop < d.head || d.starved()) {
			r.cancel()
		}
	}
	d.changed.Broadcast()
	return chunks[1:]
}

func (d *Download) starved() bool {
	return d.based < min(d.head+d.window/2, len(d.o.Manifest.GOPs))
}

// run fetches one layer, a GOP at a time.
func (d *Download) run(ctx context.Context, layer int) {
	for i := 0; ; {
		fetching, cancel := context.WithCancel(ctx)
		if i = d.claim(ctx, layer, request{i, cancel}); i == len(d.o.Manifest.GOPs) {
			cancel()
			return
		}
		chunk, err := d.o.Fetch(fetching, layer, i)
		withdrawn := err != nil && fetching.Err() != nil
		if cancel(); withdrawn {
			continue
		}
		if d.deliver(layer, i, chunk, err); err != nil && layer == 0 {
			return
		} else if err != nil {
			d.o.Warn(err)
		}
		i++
	}
}

// claim waits until a layer may fetch a GOP, r's or a later one, and returns it.
// When there is nothing more to fetch it returns the number of GOPs.
func (d *Download) claim(ctx context.Context, layer int, r request) int {
	d.mu.Lock()
	defer d.mu.Unlock()
	end := len(d.o.Manifest.GOPs)
	if d.await(ctx, func() bool {
		for r.gop = max(r.gop, d.head); r.gop < d.based && d.arrived[r.gop].spoilt; {
			r.gop++
		}
		if layer == 0 {
			return r.gop == end || r.gop < d.head+d.window
		}
		return r.gop == end || r.gop < d.based && len(d.arrived[r.gop].chunks) == layer && !d.starved()
	}) != nil {
		return end
	}
	d.requests[layer] = r
	return r.gop
}

func (d *Download) deliver(layer, i int, chunk []byte, err error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	defer d.changed.Broadcast()
	switch g := d.arrived[i]; {
	case layer == 0 && err != nil:
		d.err = err
	case layer == 0:
		d.arrived[i] = &gop{chunks: [][]byte{chunk}}
		d.based++
	case g == nil: // too late
	case err != nil:
		g.spoilt = true
	default:
		g.chunks = append(g.chunks, chunk)
	}
}

// await is called with the mutex held.
func (d *Download) await(ctx context.Context, ready func() bool) error {
	defer context.AfterFunc(ctx, func() {
		d.mu.Lock()
		defer d.mu.Unlock()
		d.changed.Broadcast()
	})()
	for ctx.Err() == nil && !ready() {
		d.changed.Wait()
	}
	return context.Cause(ctx)
}

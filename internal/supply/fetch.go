package supply

import (
	"cmp"
	"context"
	"errors"
	"io"
	"slices"
	"time"

	"github.com/transcache/transcache/internal/cutter"
	"github.com/transcache/transcache/internal/origin"
	"github.com/transcache/transcache/media"
	"github.com/transcache/transcache/policies"
)

// fetcher reads one range of a title from the origin, block after block, for
// as long as the next one is needed.
type fetcher struct {
	supply *Supply
	title  *title
	ctx    context.Context
	cancel context.CancelFunc
	nudged chan struct{}
	// landing is set until the first boundary is found, if that is not known.
	landing *landing
	reading time.Duration // spent waiting for the origin since the last block

	// Guarded by the supply's mutex.
	wanted int     // the version that the latest head wanted
	fills  []*fill // unfinished, in order
}

// fetch returns the fill of a block of the original, for a head that wants the
// given version, and sees to it that the block is finished.
func (s *Supply) fetch(t *title, start media.Boundary, wanted int) (*fill, error) {
	if t.Stack != nil {
		return s.fetchLayer(t, start, wanted), nil
	}
	f := t.fills[fillKey{original, start}]
	if f == nil {
		if t.stale {
			return nil, media.ErrChanged
		}
		r := s.newFetcher(t, wanted)
		f = r.addFill(start)
		s.work.Go(r.run)
	}
	if !f.claimed || wanted < f.wanted {
		f.wanted, f.fetcher.wanted = wanted, wanted
	}
	f.needed = true
	f.fetcher.nudge()
	return f, nil
}

func (s *Supply) newFetcher(t *title, wanted int) *fetcher {
	r := &fetcher{supply: s, title: t, wanted: wanted, nudged: make(chan struct{}, 1)}
	r.ctx, r.cancel = context.WithCancel(s.ctx)
	return r
}

func (r *fetcher) addFill(start media.Boundary) *fill {
	f := &fill{
		fillKey: fillKey{original, start}, title: r.title, block: media.NewBlock(start),
		wanted: r.wanted, route: policies.Route{From: original, Origin: true}, fetcher: r,
	}
	r.title.fills[f.fillKey] = f
	r.fills = append(r.fills, f)
	return f
}

// read makes one reading, from earlier than the first fill or else from the
// landing. It returns nil at the end of the title.
func (r *fetcher) read(first *fill, earlier time.Duration) error {
	s := r.supply
	options := cutter.Options{Title: r.title.Title, MaxBytes: int64(s.settings().Limits.BlockSize), Known: r.known, Begin: r.begin}
	var from time.Duration
	switch {
	case first != nil:
		options.Start, from = &first.start, max(first.start.Time-earlier, 0)
	case r.landing != nil:
		from = r.landing.target
	default:
		return errUnneeded
	}
	began := time.Now()
	reader, err := r.open(from)
	if err != nil {
		return err
	}
	defer reader.Close()
	for c := cutter.New(options); ; began = time.Now() {
		f, err := reader.Next()
		r.reading += time.Since(began)
		if errors.Is(err, io.EOF) {
			defer r.collect()
			return c.Finish()
		}
		if err == nil {
			err = c.Push(f)
		}
		if r.collect(); err == nil {
			err = r.awaitNeed()
		}
		if err != nil {
			return err
		}
	}
}

func (r *fetcher) open(from time.Duration) (origin.Reader, error) {
	if r.title.Live {
		return r.follow()
	}
	return r.title.mount.Load().Open(r.ctx, r.title.Title, from)
}

// begin returns the block that the cutter is to fill. One that exists already
// is only read past, for the end of the block before it.
func (r *fetcher) begin(start media.Boundary) *media.Block {
	s, t := r.supply, r.title
	s.mu.Lock()
	defer s.mu.Unlock()
	landing := r.landing
	if landing != nil {
		start, r.landing = landing.land(start), nil
	}
	f := t.fills[fillKey{original, start}]
	if _, cached := t.shelf.Find(t.keys[original], start); f == nil && !cached && !t.stale && (landing == nil || start.Time > 0) {
		f = r.addFill(start)
		f.needed = landing != nil || t.Live || t.mount.Load().Paced() && s.approached(t, start, false)
	}
	if landing != nil {
		close(landing.done)
	}
	if f == nil || f.fetcher != r || f.finished {
		return media.NewBlock(start)
	}
	return f.block
}

func (r *fetcher) known(from, to time.Duration) []media.Boundary {
	r.supply.mu.Lock()
	defer r.supply.mu.Unlock()
	var boundaries []media.Boundary
	for _, span := range r.title.spans(from, to) {
		boundaries = append(boundaries, span.Start, span.End)
	}
	return boundaries
}

// collect finishes the fills whose blocks have become whole.
func (r *fetcher) collect() {
	r.supply.mu.Lock()
	defer r.supply.mu.Unlock()
	r.fills = slices.DeleteFunc(r.fills, func(f *fill) bool {
		if f.block.Err() != nil {
			return false
		}
		r.title.measureFetch(original, f.block, r.reading)
		r.reading = 0
		r.supply.finish(f)
		return true
	})
}

func (r *fetcher) stop(err error) {
	s := r.supply
	s.mu.Lock()
	defer s.mu.Unlock()
	// A reading that ends well has still missed any boundary that it never met.
	err = cmp.Or(err, media.ErrChanged)
	if r.title.Live || r.hasNeed() && (errors.Is(err, media.ErrChanged) || errors.Is(err, media.ErrNotFound)) {
		s.retire(r.title)
	}
	if r.landing != nil {
		r.landing.err = err
		close(r.landing.done)
	}
	r.failFills(err)
}

func (r *fetcher) failFills(err error) {
	for _, f := range r.fills {
		r.supply.fail(f, err)
	}
	r.fills = nil
}

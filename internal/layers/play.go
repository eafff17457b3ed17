package layers

import (
	"context"
	"io"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/transcache/transcache/internal/fmp4"
	"github.com/transcache/transcache/internal/layers/bitplane"
	"github.com/transcache/transcache/internal/layers/download"
	"github.com/transcache/transcache/internal/layers/matroska"
	"github.com/transcache/transcache/media"
)

const (
	// lead is how long before it is due a GOP goes to the display. That is the
	// deadline for its layers.
	lead = 500 * time.Millisecond
	// opening is the time allowed for the first picture.
	opening = 100 * time.Millisecond
)

// Showing says how a GOP was played.
type Showing struct {
	Start  time.Duration
	Layers int
	// Stall is how long the display was kept waiting.
	Stall time.Duration
}

// Play writes the title as Matroska, with raw pictures, in real time. It starts
// on the base's first GOP, and shows each with the layers that have arrived.
func (v *Viewer) Play(ctx context.Context, display io.Writer, shown func(Showing)) error {
	if err := matroska.WriteHeader(display, v.Title.Formats); err != nil {
		return err
	}
	group, ctx := errgroup.WithContext(ctx)
	d := download.Start(ctx, download.Options{Manifest: v.Title.Manifest, Layers: v.Layers, Fetch: v.Title.Chunk, Warn: v.warn})
	defer d.Close()

	bases := make(chan gop) // decoded one GOP ahead
	group.Go(func() error {
		defer close(bases)
		for i := range v.Title.GOPs {
			chunk, err := d.Base(ctx, i)
			if err != nil {
				return err
			}
			g, err := baseOf(ctx, v.Pool, v.Title.Manifest, i, chunk, due(v.Title.GOPs[i].Start))
			if err != nil {
				return err
			}
			select {
			case bases <- g:
			case <-ctx.Done():
				return context.Cause(ctx)
			}
		}
		return nil
	})
	group.Go(func() error {
		p := player{formats: v.Title.Formats, display: display, affordable: bitplane.Planes}
		for g := range bases {
			showing, err := p.show(ctx, g, d.Take)
			if err != nil {
				return err
			}
			shown(showing)
		}
		return nil
	})
	return group.Wait()
}

// player keeps the clock by which a display shows pictures.
type player struct {
	formats media.Formats
	display io.Writer
	zero    time.Time // when the title's start was due; it moves with stalls and pauses
	// affordable is how many planes this machine enhances in time.
	affordable int
}

// show waits for a GOP's deadline, and writes it with the chunks that take then gives.
func (p *player) show(ctx context.Context, g gop, take func() [][]byte) (Showing, error) {
	if g.number == 0 {
		p.zero = time.Now().Add(opening)
	}
	select {
	case <-time.After(time.Until(p.zero.Add(g.start - lead))):
	case <-ctx.Done():
		return Showing{}, context.Cause(ctx)
	}
	chunks := take()
	chunks = chunks[:min(len(chunks), p.affordable)]
	showing := Showing{Start: g.start, Layers: 1 + len(chunks)}
	planes := bitplane.NewDecoder(p.formats.Video.Width, p.formats.Video.Height, chunks)
	var work time.Duration
	for _, picture := range g.pictures {
		began := time.Now()
		planes.Enhance(picture.Data)
		work += time.Since(began)
		showing.Stall += p.catchUp(picture.PTS)
		heard := 0
		for heard < len(g.sound) && g.sound[heard].PTS <= picture.PTS+lead {
			heard++
		}
		if err := p.write(append(g.sound[:heard:heard], picture)); err != nil {
			return showing, err
		}
		g.sound = g.sound[heard:]
		p.catchUp(picture.PTS) // a display that holds us up is paused, not stalled
	}
	p.budget(len(chunks), work.Seconds()*p.formats.Video.FPS/float64(len(g.pictures)))
	return showing, p.write(g.sound)
}

// catchUp stops the clock for as long as pts is overdue, and returns that time.
func (p *player) catchUp(pts time.Duration) time.Duration {
	late := max(0, time.Since(p.zero.Add(pts)))
	p.zero = p.zero.Add(late)
	return late
}

// budget takes note of the share of playing time that some planes took. A
// plane costs about as much as all before it.
func (p *player) budget(planes int, load float64) {
	const tooMuch, ample = 0.8, 0.35
	if load > tooMuch {
		p.affordable = max(planes-1, 0)
	} else if load < ample && planes == p.affordable {
		p.affordable = min(planes+1, bitplane.Planes)
	}
}

func (p *player) write(frames []media.Frame) error {
	for _, f := range frames {
		f.PTS = max(0, f.PTS+fmp4.Delay(p.formats)) // as in the base, where sound starts before zero
		if err := matroska.WriteFrame(p.display, f); err != nil {
			return err
		}
	}
	return nil
}

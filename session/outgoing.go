package session

import (
	"cmp"
	"errors"
	"io"
	"math"
	"time"

	"github.com/transcache/transcache/internal/supply"
	"github.com/transcache/transcache/media"
)

// blockSource is the supply, as the outgoing buffer sees it.
type blockSource interface {
	block(supply.Want) (*buffered, error)
}

// outgoing is a viewer's buffer: consecutive blocks, read as two unbroken
// tracks. Each track has a place of its own, so that the pictures of one block
// need not wait for the last sound of the block before.
type outgoing struct {
	source  blockSource
	formats media.Formats
	start   media.Boundary
	done    func(*buffered) // told of each block that leaves

	blocks []*buffered
	begun  bool  // the first block has been asked for
	err    error // why no block follows the last one
	places [media.Tracks]place
}

type buffered struct {
	*media.Block
	sound   *media.Block // where its sound comes from, if not from Block
	version int
	result  media.Result
	start   media.Boundary // of the whole block, of which this may be the rest
	rest    *supply.Want   // what follows it, if it was cut short
	asked   time.Time
	sent    int64 // bytes of it that were taken
}

// of returns the block that a track comes from.
func (b *buffered) of(t media.Track) *media.Block {
	if t == media.Audio && b.sound != nil {
		return b.sound
	}
	return b.Block
}

// place is how far a track has been taken.
type place struct {
	block, frame int
	joining      bool          // nothing has been taken from this block yet
	last         time.Duration // PTS of the last frame taken
	latest       time.Duration // the greatest PTS taken
	keyTail      [16]byte      // of the last keyframe taken
}

// waiting is what to wait for after [media.ErrPending]. It is nil if only
// extending the buffer can help.
type waiting <-chan struct{}

func newOutgoing(source blockSource, formats media.Formats, start media.Boundary, done func(*buffered)) *outgoing {
	const never = math.MinInt64 / 2
	first := place{last: never, latest: never}
	return &outgoing{source: source, formats: formats, start: start, done: done, places: [media.Tracks]place{first, first}}
}

// extend asks for the blocks that start by a time, and for the next one in any
// case if the lead track has run out.
func (o *outgoing) extend(by time.Duration, deadline func(time.Duration) time.Time) waiting {
	for o.err == nil {
		next := supply.Want{Start: o.start, Waiting: true}
		if o.begun {
			last := o.blocks[len(o.blocks)-1]
			changed := last.Changed()
			span, err := last.Span()
			switch {
			case errors.Is(err, media.ErrPending):
				return changed
			case err != nil:
				o.err = err
				return nil
			case span.Last:
				o.err = io.EOF
				return nil
			case span.End.Time > by && !o.exhausted(o.formats.Lead()):
				return nil
			}
			next = *cmp.Or(last.rest, &supply.Want{Start: span.End})
		}
		next.Deadline = deadline(max(next.Start.Time, next.From))
		asked := time.Now()
		var b *buffered
		if b, o.err = o.source.block(next); o.err == nil {
			b.start, b.asked = next.Start, asked
			o.blocks, o.begun = append(o.blocks, b), true
		}
	}
	return nil
}

// holds reports whether the blocks up to a time are whole, or all that there are.
func (o *outgoing) holds(until time.Duration) bool {
	for _, b := range o.blocks {
		if span, _ := b.Span(); b.Err() != nil || span.End.Time >= until || span.Last {
			return b.Err() == nil
		}
	}
	return false
}

func (o *outgoing) exhausted(t media.Track) bool {
	_, _, _ = o.peek(t) // moves past what is finished
	return o.places[t].block == len(o.blocks)
}

// peek returns a track's next frame. The error is [io.EOF] after the title's
// last, [media.ErrPending] if it is not there yet, or why it never will be.
func (o *outgoing) peek(t media.Track) (media.Frame, waiting, error) {
	p := &o.places[t]
	for p.block < len(o.blocks) {
		b := o.blocks[p.block].of(t)
		f, err := b.Frame(t, p.frame)
		if errors.Is(err, media.ErrPending) {
			changed := b.Changed()
			if f, err = b.Frame(t, p.frame); errors.Is(err, media.ErrPending) {
				return f, changed, err
			}
		}
		switch {
		case errors.Is(err, io.EOF):
			p.block, p.frame, p.joining = p.block+1, 0, true
		case err == nil && o.repeats(f):
			p.frame++
		default:
			return f, nil, err
		}
	}
	if o.err != nil {
		return media.Frame{}, nil, o.err
	}
	return media.Frame{}, nil, media.ErrPending
}

// repeats reports whether a frame lies before the start, or in the overlap of
// two blocks and so has been taken from the first.
func (o *outgoing) repeats(f media.Frame) bool {
	p := &o.places[f.Track]
	switch {
	case f.PTS < o.start.Time:
		return true
	case !p.joining:
		return false
	case f.Track == media.Audio:
		return f.PTS < p.latest+o.formats.Audio.FrameDuration()/2
	default:
		// Another version's keyframe for the same moment is needed all the same.
		return f.Key && f.PTS == p.latest && tailOf(f) == p.keyTail
	}
}

// tailOf tells pictures apart, whatever parameter sets precede them.
func tailOf(f media.Frame) (tail [16]byte) {
	copy(tail[:], f.Data[max(len(f.Data)-len(tail), 0):])
	return tail
}

// take moves past the frame that peek returned, and says where it came from.
func (o *outgoing) take(f media.Frame) media.Result {
	p := &o.places[f.Track]
	result := o.blocks[p.block].result
	o.blocks[p.block].sent += int64(len(f.Data))
	p.frame, p.joining, p.last, p.latest = p.frame+1, false, f.PTS, max(p.latest, f.PTS)
	if f.Key {
		p.keyTail = tailOf(f)
	}
	for len(o.blocks) > 1 && o.places[media.Video].block > 0 && o.places[media.Audio].block > 0 {
		o.done(o.blocks[0])
		o.blocks[0] = nil
		o.blocks = o.blocks[1:]
		o.places[media.Video].block--
		o.places[media.Audio].block--
	}
	return result
}

// earliest returns the least PTS among the frames at hand that are not taken,
// and where the lead track's next frame comes from.
func (o *outgoing) earliest() (time.Duration, media.Result) {
	const maxReordered = 16
	last := o.blocks[len(o.blocks)-1]
	span, _ := last.Span()
	earliest, result := max(span.End.Time, span.Start.Time), last.result
	for t := range media.Tracks {
		if o.exhausted(t) {
			continue
		}
		p := o.places[t]
		b := o.blocks[p.block]
		if t == o.formats.Lead() {
			result = b.result
		}
		for i := range maxReordered {
			f, err := b.of(t).Frame(t, p.frame+i)
			if errors.Is(err, media.ErrPending) {
				earliest = min(earliest, p.last)
			}
			if err != nil {
				break
			}
			earliest = min(earliest, f.PTS)
		}
	}
	return max(earliest, o.start.Time), result
}

// drained reports whether the title's last frames have been taken.
func (o *outgoing) drained() bool {
	return errors.Is(o.err, io.EOF) && o.exhausted(media.Video) && o.exhausted(media.Audio)
}

// discard lets go of the blocks.
func (o *outgoing) discard() {
	for _, b := range o.blocks {
		o.done(b)
	}
	o.blocks = nil
}

package media

import (
	"bytes"
	"context"
	"errors"
	"io"
	"slices"
	"sync"
	"time"
)

// ErrPending is returned by a [Block] for what has not been written yet.
var ErrPending = errors.New("not written yet")

// Block is the unit of transfer and transcoding: whole GOPs of one version,
// with their sound. One writer fills it while any number of readers read it.
//
// So that it can be transcoded alone, a block overlaps its neighbours: its
// sound runs a few frames past both ends, and if the next GOP is open it holds
// that GOP's keyframe and leading pictures. A reader of consecutive blocks
// skips the frames that it already has.
type Block struct {
	mu      sync.Mutex
	span    Span
	spanned bool // span.End is known
	tracks  [Tracks]blockTrack
	bytes   int64
	err     error
	changed chan struct{} // nil until someone waits
}

type blockTrack struct {
	frames  []Frame
	written int // behind len(frames) after a Rewind
	ended   bool
}

// NewBlock returns an empty block that starts at start.
func NewBlock(start Boundary) *Block {
	return &Block{span: Span{Start: start}}
}

// BlockOf returns a whole block of some frames.
func BlockOf(span Span, frames ...Frame) *Block {
	b := NewBlock(span.Start)
	for _, f := range frames {
		_ = b.Append(f) // fails only after a Rewind
	}
	b.End(span.End, span.Last)
	return b
}

// Span returns what the block covers. Start is always set; until the end is
// known the error is [ErrPending], or the reason that it never will be.
func (b *Block) Span() (Span, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.spanned {
		return b.span, nil
	}
	return b.span, b.absent()
}

// Frame returns frame i of a track, in decoding order. The error is [io.EOF]
// past the last one, [ErrPending] if it is not known yet, or the block's failure.
func (b *Block) Frame(t Track, i int) (Frame, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	switch track := &b.tracks[t]; {
	case i < len(track.frames):
		return track.frames[i], nil
	case track.ended:
		return Frame{}, io.EOF
	default:
		return Frame{}, b.absent()
	}
}

// AwaitSpan is [Block.Span], and waits while that is pending.
func (b *Block) AwaitSpan(ctx context.Context) (Span, error) { return await(ctx, b, b.Span) }

// AwaitFrame is [Block.Frame], and waits while that is pending.
func (b *Block) AwaitFrame(ctx context.Context, t Track, i int) (Frame, error) {
	return await(ctx, b, func() (Frame, error) { return b.Frame(t, i) })
}

// Await is [Block.Err], and waits while that is pending.
func (b *Block) Await(ctx context.Context) error {
	_, err := await(ctx, b, func() (struct{}, error) { return struct{}{}, b.Err() })
	return err
}

func await[T any](ctx context.Context, b *Block, get func() (T, error)) (T, error) {
	for {
		changed := b.Changed()
		value, err := get()
		if !errors.Is(err, ErrPending) {
			return value, err
		}
		select {
		case <-changed:
		case <-ctx.Done():
			return value, context.Cause(ctx)
		}
	}
}

// Frames returns the frames of a track that have been written so far. The
// caller must not modify them.
func (b *Block) Frames(t Track) []Frame {
	b.mu.Lock()
	defer b.mu.Unlock()
	return slices.Clip(b.tracks[t].frames)
}

// Err returns nil if the block is whole, else [ErrPending] or its failure.
func (b *Block) Err() error {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.whole() {
		return nil
	}
	return b.absent()
}

// Bytes returns the size of the frames written so far.
func (b *Block) Bytes() int64 {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.bytes
}

// Changed returns a channel that is closed at the next write, or nil if there
// will be none. Call it before the read whose [ErrPending] is to be waited out.
func (b *Block) Changed() <-chan struct{} {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.changed == nil && b.err == nil && !b.whole() {
		b.changed = make(chan struct{})
	}
	return b.changed
}

// Append adds a frame. After a [Block.Rewind] it skips what readers may already
// have, and fails if that came out differently.
func (b *Block) Append(f Frame) error {
	b.mu.Lock()
	defer b.mu.Unlock()
	track := &b.tracks[f.Track]
	have := len(track.frames)
	if f.Track == Audio && track.written < have {
		// A second reading may begin its sound a frame earlier or later.
		const rounding = time.Millisecond
		if track.ended || f.PTS < track.frames[have-1].PTS+rounding {
			return nil
		}
		track.written = have
	}
	switch {
	case track.written == have && !track.ended:
		track.frames = append(track.frames, f)
		b.bytes += int64(len(f.Data))
		b.notify()
	case track.written == have || !bytes.Equal(track.frames[track.written].Data, f.Data):
		return errors.New("a second attempt at the block gave different pictures")
	}
	track.written++
	return nil
}

// Rewind lets the writer start again after a fault, unnoticed by readers.
func (b *Block) Rewind() {
	b.mu.Lock()
	defer b.mu.Unlock()
	for t := range b.tracks {
		b.tracks[t].written = 0
	}
}

// SetEnd says where the block ends. Frames may still follow.
func (b *Block) SetEnd(end Boundary, last bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if !b.spanned {
		b.span.End, b.span.Last, b.spanned = end, last, true
		b.notify()
	}
}

// EndTrack says that a track has no more frames. The block is whole once its
// end is set and both tracks, present or not, are ended.
func (b *Block) EndTrack(t Track) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.tracks[t].ended = true
	b.notify()
}

// End makes the block whole, with the frames that it has.
func (b *Block) End(end Boundary, last bool) {
	b.SetEnd(end, last)
	b.EndTrack(Video)
	b.EndTrack(Audio)
}

// Fail says that the rest of the block will never come.
func (b *Block) Fail(err error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.err == nil {
		b.err = err
		b.notify()
	}
}

func (b *Block) whole() bool {
	return b.spanned && b.tracks[Video].ended && b.tracks[Audio].ended
}

func (b *Block) absent() error {
	if b.err != nil {
		return b.err
	}
	return ErrPending
}

func (b *Block) notify() {
	if b.changed != nil {
		close(b.changed)
		b.changed = nil
	}
}

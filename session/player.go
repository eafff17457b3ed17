package session

import (
	"context"
	"errors"
	"io"
	"time"

	"github.com/transcache/transcache/media"
)

// Sink is a viewer's connection.
type Sink interface {
	// Send sends frames, in order. It must not keep the slice.
	Send(frames []media.Frame) error
	// Lossy reports whether frames that come too fast are lost rather than held up.
	Lossy() bool
}

const (
	// batch is the media that is sent in one go.
	batch = 60 * time.Millisecond
	// maxBatchFrames bounds what is taken in one go in a burst.
	maxBatchFrames = 32
	// lossyBurstSpeed is how much faster than real time a lossy link is filled.
	lossyBurstSpeed = 3
	// patience is how late a frame may be before the viewer has stalled: a
	// player holds about this much before it starts.
	patience = 500 * time.Millisecond
	// maxReorder bounds how long before its time a frame is sent for the sake
	// of those that are predicted from it.
	maxReorder = time.Second
)

// record is told what happens to a viewer.
type record interface {
	sent(result media.Result, bytes int)
	stalled()
}

// player paces the outgoing buffer by a model of the viewer's own clock.
type player struct {
	buffer           *outgoing
	record           record
	burst, readAhead time.Duration

	playHead time.Duration // what the viewer showed at the moment since
	since    time.Time
	starved  bool // a frame was waited for since the last one was sent
	frames   []media.Frame
}

// shownAt returns when the viewer will present the given time.
func (p *player) shownAt(t time.Duration) time.Time { return p.since.Add(t - p.playHead) }

// cue waits for the lead track's next frame.
func (p *player) cue(ctx context.Context) (Cue, error) {
	fresh := !p.buffer.begun
	for p.since = time.Now(); ; {
		extended := p.buffer.extend(-1, p.shownAt)
		_, written, err := p.buffer.peek(p.buffer.formats.Lead())
		switch {
		case err == nil, errors.Is(err, io.EOF):
			position, result := p.buffer.earliest()
			if fresh {
				position = p.buffer.start.Time
			}
			return Cue{position, result}, nil
		case !errors.Is(err, media.ErrPending):
			return Cue{}, err
		case extended == nil && written == nil:
			continue // the track ran out just now
		}
		select {
		case <-extended:
		case <-written:
		case <-ctx.Done():
			return Cue{}, ctx.Err()
		}
	}
}

func (p *player) play(ctx context.Context, sink Sink, until time.Duration) error {
	p.since = time.Now()
	defer func() {
		p.playHead = min(p.playHead+time.Since(p.since), max(p.sentUntil(), p.playHead))
	}()
	timer := time.NewTimer(0)
	defer timer.Stop()
	for ctx.Err() == nil {
		next := p.gather(sink.Lossy(), until)
		if len(p.frames) > 0 {
			err := sink.Send(p.frames)
			clear(p.frames)
			if p.frames = p.frames[:0]; err != nil {
				return err
			}
		}
		held := len(p.buffer.blocks)
		extended := p.buffer.extend(min(p.sentUntil()+p.readAhead, until), p.shownAt)
		switch {
		case errors.Is(next.err, io.EOF):
			return nil
		case next.err != nil:
			return next.err
		case len(p.buffer.blocks) > held, next.blocked && p.buffer.err != nil:
			continue
		case next.due.IsZero():
			timer.Stop()
		default:
			timer.Reset(time.Until(next.due))
		}
		select {
		case <-timer.C:
		case <-next.written[media.Video]:
		case <-next.written[media.Audio]:
		case <-extended:
		case <-ctx.Done():
		}
	}
	return ctx.Err()
}

func (p *player) sentUntil() time.Duration {
	places := &p.buffer.places
	return max(places[media.Video].latest, places[media.Audio].latest, p.buffer.start.Time)
}

// upcoming says why no more frames can be sent now.
type upcoming struct {
	due     time.Time // of the next frame at hand; zero if there is none
	written [media.Tracks]waiting
	blocked bool  // a track has reached the end of the buffer
	err     error // no frame will follow: io.EOF, or a failure
}

// gather takes the frames that are due into p.frames.
func (p *player) gather(lossy bool, until time.Duration) upcoming {
	for now := time.Now(); ; {
		f, next := p.choose(lossy, until)
		if next.due.IsZero() || next.due.After(now.Add(batch)) || p.batchIsFull() {
			return next
		}
		if late := now.Sub(p.shownAt(f.PTS)); late > patience {
			// The viewer has stopped, and will go on from here.
			p.since = p.since.Add(late)
			if p.starved {
				p.record.stalled()
			}
		}
		p.starved = false
		p.record.sent(p.buffer.take(f), len(f.Data))
		p.frames = append(p.frames, f)
	}
}

// batchIsFull ends a batch at a keyframe, as a viewer may be waiting for it.
func (p *player) batchIsFull() bool {
	n := len(p.frames)
	return n == maxBatchFrames || n > 0 && p.frames[n-1].Key && p.frames[n-1].Track == media.Video
}

// choose returns the frame at hand that is due first, if next.due is set.
func (p *player) choose(lossy bool, until time.Duration) (first media.Frame, next upcoming) {
	ended := 0
	for t := range media.Tracks {
		f, written, err := p.buffer.peek(t)
		decoded := f.PTS
		if t == media.Video {
			decoded = min(f.PTS, max(p.buffer.places[t].last, f.PTS-maxReorder))
		}
		switch {
		case errors.Is(err, io.EOF), err == nil && decoded >= until:
			ended++
		case errors.Is(err, media.ErrPending):
			if written == nil && t != p.buffer.formats.Lead() && ended == 1 && p.buffer.err == nil {
				ended++ // the pictures have stopped, and no block holds more sound for them
				continue
			}
			next.written[t], next.blocked = written, next.blocked || written == nil
			p.starved = p.starved || t == p.buffer.formats.Lead()
		case err != nil:
			next.err = err
		default:
			if due := p.dueAt(decoded, lossy); next.due.IsZero() || due.Before(next.due) {
				first, next.due = f, due
			}
		}
	}
	switch {
	case !next.due.IsZero():
		next.err = nil // first send what there is
	case ended == int(media.Tracks):
		next.err = io.EOF
	}
	return first, next
}

// dueAt returns when to send a frame that is decoded at the given time.
func (p *player) dueAt(t time.Duration, lossy bool) time.Time {
	lead := p.burst
	if lossy {
		ahead := t - p.playHead
		lead = min(lead, ahead-ahead/lossyBurstSpeed)
	}
	return p.shownAt(t - lead)
}

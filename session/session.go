package session

import (
	"context"
	"sync/atomic"
	"time"

	"go.uber.org/zap"

	"github.com/transcache/transcache/internal/accesslog"
	"github.com/transcache/transcache/internal/supply"
	"github.com/transcache/transcache/media"
)

// Session is one admitted viewer, with a timeline of its own. One goroutine at
// a time may use it.
type Session struct {
	gate    *Gate
	head    *supply.Head
	log     *zap.Logger
	id      uint64
	class   string
	version int
	formats media.Formats
	burst   time.Duration

	player *player     // nil before the first Seek
	ended  atomic.Bool // the last frame was sent, so nothing is reserved

	// For the log and the metrics.
	opened         time.Time
	waited         time.Duration // for the title, not yet counted as startup
	startup        time.Duration
	first          media.Result
	bytes          int64
	starts, stalls int
}

// Cue says where playing will begin.
type Cue struct {
	// Position is a time that no frame to come is presented before.
	Position time.Duration
	// Result is where the first of them comes from.
	Result media.Result
}

// Title returns the title's description.
func (s *Session) Title() *media.Title { return s.head.Title() }

// Formats describes the tracks that the viewer will get.
func (s *Session) Formats() media.Formats { return s.formats }

// Seek moves to the block that plays at a time, and waits for its first frame.
// If the time is out of range or the move is refused, nothing changes.
func (s *Session) Seek(ctx context.Context, at time.Duration) (cue Cue, err error) {
	began := time.Now()
	defer func() {
		if err != nil {
			s.gate.refused(s.log, err)
		}
	}()
	start, err := s.head.Locate(ctx, at)
	if err != nil {
		return Cue{}, err
	}
	if err := s.gate.move(s, start); err != nil {
		return Cue{}, err
	}
	if s.player != nil {
		s.player.buffer.discard()
	}
	s.player = &player{
		buffer: newOutgoing(s.head, s.formats, start, s.served), record: s,
		burst: s.burst, readAhead: s.gate.config.ReadAhead, playHead: start.Time,
	}
	if cue, err = s.player.cue(ctx); err != nil {
		return Cue{}, err
	}
	startup := s.waited + time.Since(began)
	s.gate.metrics.StartupSeconds.WithLabelValues(string(cue.Result)).Observe(startup.Seconds())
	if s.starts++; s.starts == 1 {
		s.waited, s.startup, s.first = 0, startup, cue.Result
	}
	return cue, nil
}

// Resume prepares to go on after the last frame sent, or from the start.
func (s *Session) Resume(ctx context.Context) (Cue, error) {
	if s.player == nil {
		return s.Seek(ctx, 0)
	}
	cue, err := s.player.cue(ctx)
	if err != nil {
		s.gate.refused(s.log, err)
	}
	return cue, err
}

// Play sends frames to sink, after a successful Seek or Resume: a burst to fill
// the player, then in real time. It returns nil once it has sent all that is
// presented before until. To pause, cancel ctx.
func (s *Session) Play(ctx context.Context, sink Sink, until time.Duration) error {
	s.head.SetPaused(false)
	defer s.head.SetPaused(true)
	err := s.player.play(ctx, sink, until)
	s.ended.Store(err == nil && s.player.buffer.drained())
	return err
}

// Close ends the session and frees what it reserved. The cause is for the log.
func (s *Session) Close(cause error) {
	if s.player != nil {
		s.player.buffer.discard()
	}
	s.gate.leave(s)
	s.log.Info("session",
		zap.String("version", s.head.Versions()[s.version].Names[0]), zap.String("class", s.class),
		zap.String("result", string(s.first)), zap.Duration("startup", s.startup),
		zap.Duration("lasted", time.Since(s.opened).Round(time.Millisecond)), zap.Int64("bytes", s.bytes),
		zap.Int("seeks", max(s.starts-1, 0)), zap.Int("stalls", s.stalls), zap.NamedError("end", cause))
}

func (s *Session) sent(result media.Result, bytes int) {
	s.bytes += int64(bytes)
	s.gate.metrics.ServedBytes.WithLabelValues(string(result)).Add(float64(bytes))
}

func (s *Session) stalled() {
	s.stalls++
	s.gate.metrics.Stalls.Inc()
}

// served writes a block that the viewer is done with to the access log.
func (s *Session) served(b *buffered) {
	span, _ := b.Span()
	if s.gate.access == nil || b.Err() != nil {
		return
	}
	original := b.Bytes()
	if s.version != 0 {
		original = s.head.OriginalBytes(span)
	}
	s.gate.access.Write(accesslog.Row{
		Time: b.asked, Title: s.Title(), Version: s.version, Bytes: b.Bytes(), Session: s.id, Class: s.class,
		Span: span, OriginalBytes: original, Result: b.result,
	})
}

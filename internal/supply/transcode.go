package supply

import (
	"context"
	"slices"
	"sync/atomic"
	"time"

	"github.com/transcache/transcache/media"
	"github.com/transcache/transcache/policies"
	"github.com/transcache/transcache/transcoder"
)

const (
	// maxOrphans bounds the workers that finish blocks for viewers who have left.
	maxOrphans = 4
	// idleDeadline puts a job behind all that any viewer waits for.
	idleDeadline = 48 * time.Hour
)

// job makes one block, in one or more versions, from one decoding.
type job struct {
	fills    []*fill
	private  bool // it makes part of a block, for one head and not for the cache
	askers   int
	orphaned bool
	finished bool
	deadline atomic.Pointer[time.Time]
	cancel   context.CancelFunc
}

// transcode starts making a block of a version from in, and returns its fill.
func (s *Supply) transcode(t *title, version int, in input, w Want) *fill {
	ctx, cancel := context.WithCancel(s.ctx)
	j := &job{cancel: cancel, private: w.partial()}
	j.deadline.Store(&w.Deadline)
	order := transcoder.Job{
		From: in.version, To: version, In: in.block, Also: map[int]*media.Block{},
		Deadline: func() time.Time { return *j.deadline.Load() }, Waiting: w.Waiting,
	}
	order.Out = j.add(t, version, in, w).block
	for _, v := range s.companions(t, version, in, w) {
		order.Also[v] = j.add(t, v, in, w).block
	}
	s.work.Go(func() {
		defer cancel()
		var err error
		if c := s.parts.Cluster; c != nil {
			err = c.Transcode(ctx, t.Title, t.ladder, order)
		} else {
			err = t.ladder.Transcode(ctx, order)
		}
		s.mu.Lock()
		defer s.mu.Unlock()
		t.updateEdges()
		s.end(j, err)
	})
	return j.fills[0]
}

func (j *job) add(t *title, version int, in input, w Want) *fill {
	f := &fill{
		fillKey: fillKey{version, w.Start}, title: t, block: media.NewBlock(w.Start),
		wanted: version, route: policies.Route{From: int8(in.version), Origin: in.result == media.Miss},
		generation: in.generation + 1, result: in.result, claimed: true, job: j,
	}
	if j.fills = append(j.fills, f); j.private {
		f.block = media.NewBlock(media.Boundary{Time: w.From})
	} else {
		t.fills[f.fillKey] = f
	}
	return f
}

// companions returns the other versions that heads will soon want of the same
// block, as far as one core can make them all in time. Decoding is half the cost.
func (s *Supply) companions(t *title, version int, in input, w Want) (versions []int) {
	if w.Waiting || w.partial() {
		return nil
	}
	length := window
	if span, err := in.block.Span(); err == nil {
		length = span.Duration()
	}
	spare := 1 + max(time.Until(w.Deadline).Seconds()/2/length.Seconds(), 0) - t.graph.Transcode[in.version][version]
	for h := range t.heads {
		v := h.version
		if h.paused || !h.approaches(t, w.Start) || v == version || v == in.version || slices.Contains(versions, v) || t.fills[fillKey{v, w.Start}] != nil {
			continue
		}
		if route, _ := s.route(t, v, w.Start); int(route.From) == in.version && t.graph.Transcode[in.version][v] < spare {
			versions, spare = append(versions, v), spare-t.graph.Transcode[in.version][v]
		}
	}
	return versions
}

// end finishes or fails a job's fills, unless it was given up before.
func (s *Supply) end(j *job, err error) {
	if j.finished {
		return
	}
	j.finished = true
	s.setOrphaned(j, false)
	for _, f := range j.fills {
		if err != nil {
			s.fail(f, err)
		} else if !j.private {
			s.finish(f)
		}
	}
}

// adopt adds one to those who want a job done, which is due when the first of
// them needs it.
func (s *Supply) adopt(j *job, deadline time.Time) {
	j.askers++
	s.setOrphaned(j, false)
	if deadline.Before(*j.deadline.Load()) {
		j.deadline.Store(&deadline)
	}
}

// orphan lets a job that nobody wants finish in idle time, for the cache's
// sake, if it has begun.
func (s *Supply) orphan(j *job) {
	if j.private || j.fills[0].block.Bytes() == 0 || s.orphans >= maxOrphans {
		j.cancel()
		s.end(j, context.Canceled)
		return
	}
	s.setOrphaned(j, true)
	j.deadline.Store(new(time.Now().Add(idleDeadline)))
}

func (s *Supply) setOrphaned(j *job, orphaned bool) {
	switch {
	case orphaned && !j.orphaned:
		s.orphans++
	case !orphaned && j.orphaned:
		s.orphans--
	}
	j.orphaned = orphaned
}

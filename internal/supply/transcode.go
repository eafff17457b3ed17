package supply

import (
	"context"
	"time"

	"github.com/transcache/transcache/media"
	"github.com/transcache/transcache/policies"
	"github.com/transcache/transcache/transcoder"
)

// maxOrphans bounds the workers that finish blocks for viewers who have left.
const maxOrphans = 4

// transcode starts making a block of a version from in.
func (s *Supply) transcode(t *title, version int, in input, w Want) *fill {
	ctx, cancel := context.WithCancel(s.ctx)
	f := &fill{
		fillKey: fillKey{version, w.Start}, title: t, block: media.NewBlock(w.Start),
		wanted: version, route: policies.Route{From: int8(in.version), Origin: in.result == media.Miss},
		generation: in.generation + 1, result: in.result, claimed: true, cancel: cancel,
	}
	f.deadline.Store(&w.Deadline)
	t.fills[f.fillKey] = f
	s.work.Go(func() {
		defer cancel()
		err := t.ladder.Transcode(ctx, transcoder.Job{
			From: in.version, To: version, In: in.block, Out: f.block,
			Deadline: func() time.Time { return *f.deadline.Load() }, Waiting: w.Waiting,
		})
		s.mu.Lock()
		defer s.mu.Unlock()
		s.setOrphaned(f, false)
		if err != nil || f.finished {
			s.fail(f, err)
			return
		}
		t.updateEdges()
		s.finish(f)
	})
	return f
}

// adopt adds one to those who want a transcode, which is due when the first of
// them needs it.
func (s *Supply) adopt(f *fill, deadline time.Time) {
	f.askers++
	s.setOrphaned(f, false)
	if deadline.Before(*f.deadline.Load()) {
		f.deadline.Store(&deadline)
	}
}

// orphan lets a transcode that nobody wants finish in idle time, for the
// cache's sake, if it has begun.
func (s *Supply) orphan(f *fill) {
	if f.block.Bytes() == 0 || s.orphans >= maxOrphans {
		f.cancel()
		s.fail(f, context.Canceled)
		return
	}
	s.setOrphaned(f, true)
	f.deadline.Store(new(time.Now().Add(time.Hour)))
}

func (s *Supply) setOrphaned(f *fill, orphaned bool) {
	switch {
	case orphaned && !f.orphaned:
		s.orphans++
	case !orphaned && f.orphaned:
		s.orphans--
	}
	f.orphaned = orphaned
}

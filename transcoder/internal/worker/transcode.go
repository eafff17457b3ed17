package worker

import (
	"syscall"
	"time"

	"github.com/transcache/transcache/media"
	"github.com/transcache/transcache/transcoder/internal/wire"
)

// sink takes a frame whose Data is valid only during the call.
type sink func(media.Frame) error

// trackTranscoder makes one track of one block.
type trackTranscoder interface {
	write(media.Frame) error
	flush(media.Span) error
}

// block is the state of a block's job.
type block struct {
	tracks [media.Tracks]trackTranscoder // nil where the daemon copies
	rate   *rateControl                  // nil if it copies the picture
}

// transcode runs a block's job. It has the process to itself, so the process's
// CPU time is the job's.
func transcode(conn *wire.Conn, job *wire.Transcode) (wire.Outcome, error) {
	began := cpuTime()
	var b block
	if job.To.Encoded[media.Video] {
		video := newVideoTranscoder(job, conn.SendFrame)
		defer video.close()
		b.tracks[media.Video], b.rate = video, video.rate
	}
	if job.To.Encoded[media.Audio] {
		audio := newAudioTranscoder(job, conn.SendFrame)
		defer audio.close()
		b.tracks[media.Audio] = audio
	}
	for {
		frames, m, err := receiveStep(conn)
		if err == nil && m.Kind == wire.KindFlush {
			outcome, err := b.flush(m)
			outcome.CPU = cpuTime() - began
			return outcome, err
		}
		if err == nil {
			err = b.step(frames, m)
		}
		if err == nil {
			err = conn.Send(wire.KindReady, nil)
		}
		if err != nil {
			return wire.Outcome{}, err
		}
	}
}

// receiveStep takes a whole step before any of it is answered, so that the two
// sides are never both writing.
func receiveStep(conn *wire.Conn) (frames []media.Frame, last wire.Message, err error) {
	for {
		m, err := conn.Receive()
		if err != nil || m.Kind != wire.KindFrame {
			return frames, m, err
		}
		f, err := m.Frame()
		if err != nil {
			return nil, m, err
		}
		frames = append(frames, f)
	}
}

func (b *block) step(frames []media.Frame, m wire.Message) (err error) {
	if b.rate != nil {
		err = m.JSON(&b.rate.length)
	}
	for _, f := range frames {
		if err == nil {
			err = b.tracks[f.Track].write(f)
		}
	}
	return err
}

func (b *block) flush(m wire.Message) (outcome wire.Outcome, err error) {
	var span media.Span
	err = m.JSON(&span)
	for _, t := range b.tracks {
		if t != nil && err == nil {
			err = t.flush(span)
		}
	}
	if b.rate != nil {
		outcome.RateFactor = b.rate.fitting()
	}
	return outcome, err
}

func cpuTime() time.Duration {
	var usage syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage) // fails only for bad arguments
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}

package worker

import (
	"slices"
	"syscall"
	"time"

	"github.com/transcache/transcache/media"
	"github.com/transcache/transcache/transcoder/internal/wire"
)

// sink takes a frame whose Data is valid only during the call.
type sink func(media.Frame) error

// trackTranscoder works on one track of one block.
type trackTranscoder interface {
	write(media.Frame) error
	flush(media.Span) error
	close()
}

// block is the state of a block's job.
type block struct {
	tracks   [media.Tracks][]trackTranscoder
	encoders []*videoEncoder // by output; nil where it encodes no pictures
	began    time.Time
	cpu      time.Duration // of the process, then
	idle     time.Duration // spent waiting for the daemon
}

func newBlock(conn *wire.Conn, job *wire.Transcode) *block {
	b := &block{encoders: make([]*videoEncoder, len(job.Outputs)), began: time.Now(), cpu: cpuTime()}
	video := &pictures{job: job}
	for i, o := range job.Outputs {
		out := func(f media.Frame) error { return conn.SendOutput(i, f) }
		switch {
		case !o.Encoded[media.Video]:
		case o.Video.Codec == wire.Raw:
			video.outputs = append(video.outputs, newRawOutput(job, o, out))
		default:
			b.encoders[i] = newVideoEncoder(job, o, out)
			video.outputs = append(video.outputs, b.encoders[i])
		}
		if o.Encoded[media.Audio] {
			b.tracks[media.Audio] = append(b.tracks[media.Audio], newAudioTranscoder(job, o.Audio, out))
		}
	}
	if job.Waiting {
		video.poster = b.encoders[0]
	}
	b.tracks[media.Video] = []trackTranscoder{video}
	return b
}

// transcode runs a block's job. It has the process to itself, so the process's
// CPU time is the job's.
func transcode(conn *wire.Conn, job *wire.Transcode) (wire.Outcome, error) {
	b := newBlock(conn, job)
	defer b.close()
	for {
		asked := time.Now()
		frames, m, err := receiveStep(conn)
		b.idle += time.Since(asked)
		if err == nil && m.Kind == wire.KindFlush {
			err = b.flush(m)
			return b.outcome(), err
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

func (b *block) step(frames []media.Frame, m wire.Message) error {
	var length float64
	err := m.JSON(&length)
	for _, e := range b.encoders {
		if e != nil {
			e.rate.length = length
		}
	}
	for _, f := range frames {
		for _, t := range b.tracks[f.Track] {
			if err == nil {
				err = t.write(f)
			}
		}
	}
	return err
}

func (b *block) flush(m wire.Message) error {
	var span media.Span
	err := m.JSON(&span)
	for _, t := range slices.Concat(b.tracks[:]...) {
		if err == nil {
			err = t.flush(span)
		}
	}
	return err
}

// outcome charges each output with all but the time of the others' encoders.
func (b *block) outcome() wire.Outcome {
	o := wire.Outcome{CPU: cpuTime() - b.cpu, Outputs: make([]wire.Made, len(b.encoders))}
	busy := time.Since(b.began) - b.idle
	for i, own := range b.encoders {
		alone := busy
		for _, other := range b.encoders {
			if other != nil && other != own {
				alone -= other.busy
			}
		}
		o.Outputs[i].CPU = time.Duration(float64(o.CPU) * float64(alone) / float64(busy))
		if own != nil {
			o.Outputs[i].RateFactor = own.rate.fitting()
		}
	}
	return o
}

func (b *block) close() {
	for _, t := range slices.Concat(b.tracks[:]...) {
		t.close()
	}
}

func cpuTime() time.Duration {
	var usage syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage) // fails only for bad arguments
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}

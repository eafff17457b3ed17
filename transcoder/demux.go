package transcoder

import (
	"context"
	"io"
	"time"

	"github.com/transcache/transcache/media"
	"github.com/transcache/transcache/transcoder/internal/wire"
)

// Probe describes a video file, leaving the title's origin, name and validator
// to the caller. Errors in reading the file come back unchanged.
func (p *Pool) Probe(ctx context.Context, file *io.SectionReader) (*media.Title, error) {
	outcome, err := p.ask(ctx, wire.Job{Probe: &wire.Probe{Size: file.Size()}}, file)
	return outcome.Title, err
}

// Demuxer reads the frames of a file. It reads the file only during Next.
type Demuxer struct{ call *call }

// Demux opens a probed file at the last block boundary at or before from.
func (p *Pool) Demux(file *io.SectionReader, title *media.Title, from time.Duration) (*Demuxer, error) {
	c, err := p.callReader(wire.Job{Demux: &wire.Demux{Size: file.Size(), Title: title, From: from}}, file)
	if err != nil {
		return nil, err
	}
	return &Demuxer{c}, nil
}

// Next returns the next frame in the file's order, or [io.EOF].
func (d *Demuxer) Next() (media.Frame, error) {
	kind, f, err := d.call.receive()
	if err == nil && kind == wire.KindDone {
		err = io.EOF
	}
	return f, err
}

// Close ends the job in its worker.
func (d *Demuxer) Close() { d.call.close() }

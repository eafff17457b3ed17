// Package worker is what runs in a worker process: it demuxes files and
// transcodes blocks for the daemon, and touches nothing but its sockets.
package worker

import (
	"cmp"
	"errors"
	"io"
	"net"
	"os"

	"github.com/transcache/transcache/transcoder/internal/av"
	"github.com/transcache/transcache/transcoder/internal/wire"
)

// Serve runs the jobs that arrive on control, and returns when the daemon has
// gone. The process then exits, which ends the jobs that remain.
func Serve(control *net.UnixConn, memory uint64) error {
	av.Silence()
	if err := cmp.Or(warmUp(), confine(memory)); err != nil {
		return err
	}
	files := &opened{}
	for {
		socket, err := wire.Accept(control)
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		go serve(socket, files)
	}
}

func serve(socket *os.File, files *opened) {
	defer socket.Close()
	conn := wire.NewConn(socket)
	// A failure to answer means that the daemon no longer wants to know.
	if outcome, err := run(conn, files); err != nil {
		_ = conn.Send(wire.KindError, []byte(err.Error()))
	} else {
		_ = conn.SendJSON(wire.KindDone, outcome)
	}
}

func run(conn *wire.Conn, files *opened) (outcome wire.Outcome, err error) {
	m, err := conn.Receive()
	if err == nil {
		err = conn.Send(wire.KindBegun, nil)
	}
	if err != nil {
		return outcome, err
	}
	var job wire.Job
	switch err = m.JSON(&job); {
	case job.Probe != nil:
		outcome.Title, err = probe(remoteFile(conn, job.Probe.Size))
	case job.Demux != nil:
		err = files.demux(remoteFile(conn, job.Demux.Size), job.Demux.Title, job.Demux.From, conn.SendFrame)
	case job.Index != nil:
		outcome.Keyframes, err = keyframes(remoteFile(conn, job.Index.Size), job.Index.Title)
	case job.Transcode != nil:
		return transcode(conn, job.Transcode)
	case job.Describe != nil:
		outcome.ParameterSets, err = parameterSets(job.Describe)
	}
	return outcome, err
}

// remoteFile returns the job's file, which only the daemon can read.
func remoteFile(conn *wire.Conn, size int64) *io.SectionReader {
	return io.NewSectionReader(remoteReader{conn}, 0, size)
}

type remoteReader struct{ conn *wire.Conn }

func (r remoteReader) ReadAt(p []byte, offset int64) (int, error) {
	if err := r.conn.SendJSON(wire.KindRead, wire.Range{Offset: offset, Length: len(p)}); err != nil {
		return 0, err
	}
	m, err := r.conn.Receive()
	if err != nil {
		return 0, err
	}
	n := copy(p, m.Payload)
	if n < len(p) {
		return n, io.EOF
	}
	return n, nil
}

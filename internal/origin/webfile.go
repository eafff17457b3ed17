package origin

import (
	"context"
	"errors"
	"io"
	"time"

	"github.com/transcache/transcache/media"
)

// maxRange bounds what is asked for beyond what is needed. While reading goes
// straight on, each range is twice the last, so that few round trips are spent.
const maxRange = 1 << 20

// webFile reads a file on a web server. It is not safe for concurrent use.
type webFile struct {
	origin    *Web
	ctx       context.Context
	name      string
	size      int64
	validator string

	part   part  // the response being read; its Response is nil if there is none
	at     int64 // where in the file its body is
	asked  int64 // the length of its range
	cancel context.CancelCauseFunc
	timer  *time.Timer // ends the response while the server is silent
}

func (f *webFile) ReadAt(p []byte, offset int64) (n int, err error) {
	wanted := p[:max(min(int64(len(p)), f.size-offset), 0)]
	for n < len(wanted) {
		at, length := offset+int64(n), int64(len(wanted)-n)
		fresh := f.part.Response == nil || at < f.at || at >= f.part.end
		if fresh {
			if at == f.part.end {
				length = max(length, min(2*f.asked, maxRange))
			}
			if err := f.request(at, length); err != nil {
				return n, err
			}
		}
		more, err := f.read(wanted[n:], at)
		if n += more; err != nil {
			// A response that waited for its reader may have been given up: ask again.
			if _ = f.Close(); fresh || errors.Is(err, media.ErrOriginTimeout) {
				return n, err
			}
		}
	}
	if n < len(p) {
		return n, io.EOF
	}
	return n, nil
}

func (f *webFile) request(offset, length int64) (err error) {
	_ = f.Close() // what was left of the last response is not wanted
	ctx, cancel := context.WithCancelCause(f.ctx)
	f.cancel, f.timer = cancel, time.AfterFunc(f.origin.timeout, func() { cancel(context.DeadlineExceeded) })
	defer f.timer.Stop()
	if f.part, err = f.origin.get(ctx, f.name, offset, length); err != nil {
		cancel(err)
		return err
	}
	if f.at, f.asked = f.part.start, length; f.validator == "" {
		f.size, f.validator = f.part.size, f.part.validator()
	} else if f.part.validator() != f.validator {
		return errors.Join(media.ErrChanged, f.Close())
	}
	return nil
}

// read reads from a place at or after the response's, up to its end at most.
func (f *webFile) read(p []byte, offset int64) (int, error) {
	_, err := io.CopyN(io.Discard, (*webBody)(f), offset-f.at)
	n := 0
	if err == nil {
		n, err = io.ReadFull((*webBody)(f), p[:min(int64(len(p)), f.part.end-offset)])
	}
	if err != nil {
		return n, explain(f.part.Request.Context(), err)
	}
	return n, nil
}

// webBody is a file's response, counted. Each read, of a page at most, is
// filled within the timeout, so a server that trickles fails like a silent one.
type webBody webFile

func (b *webBody) Read(p []byte) (int, error) {
	b.timer.Reset(b.origin.timeout)
	defer b.timer.Stop()
	n, err := io.ReadFull(b.part.Body, p[:min(len(p), pageSize)])
	b.at += int64(n)
	b.origin.bytes.Add(float64(n))
	return n, err
}

func (f *webFile) Close() error {
	if f.part.Response == nil {
		return nil
	}
	if f.part.end-f.at <= 1 {
		_, _ = f.read(make([]byte, 1), f.at) // read to its end, the connection can be used again
	}
	err := f.part.Body.Close()
	f.cancel(nil)
	f.part.Response = nil
	return err
}

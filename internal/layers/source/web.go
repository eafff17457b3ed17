package source

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/transcache/transcache/internal/layers/manifest"
	"github.com/transcache/transcache/internal/origin"
)

const (
	// patience bounds each wait for the server.
	patience = 20 * time.Second
	// attempts is how often a request is made that fails on the way.
	attempts, pause = 3, 200 * time.Millisecond
)

func onWeb(address string) (open func(name string) file, name string, err error) {
	base, err := origin.ParseURL(address)
	if err != nil || base.Scheme != "http" && base.Scheme != "https" {
		return nil, "", errors.New("a layered title is a folder, or a URL of the form http(s)://[user:password@]host[:port][/path]")
	}
	base.Path = strings.TrimSuffix(base.Path, "/"+manifest.Name)
	return func(name string) file {
		u := *base
		u.Path += "/" + name
		// A connection for each file, so that a large layer never holds up the base.
		return &webFile{url: u.String(), client: http.Client{Transport: &http.Transport{Proxy: http.ProxyFromEnvironment}}}
	}, origin.URLID(base), nil
}

// webFile asks for ranges. From a server that knows none it keeps the one
// response open, so that reading forwards costs the file once.
type webFile struct {
	url    string
	client http.Client

	body     io.ReadCloser // nil between responses
	position int64         // of body in the file
	cancel   context.CancelCauseFunc
	ctx      context.Context // of the response, which may outlive a read
	silence  *time.Timer
	passing  bool // the last failure may not recur
}

func (f *webFile) read(ctx context.Context, offset, size int64, use func(io.Reader) error) error {
	for attempt := 1; ; attempt++ {
		err := f.attempt(ctx, offset, size, use)
		if err == nil || !f.passing || attempt == attempts {
			return err
		}
		select {
		case <-time.After(time.Duration(attempt) * pause):
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
}

func (f *webFile) attempt(ctx context.Context, offset, size int64, use func(io.Reader) error) (err error) {
	if f.body == nil || f.position > offset {
		f.hangUp()
		f.ctx, f.cancel = context.WithCancelCause(context.WithoutCancel(ctx))
	}
	cancel := f.cancel
	defer context.AfterFunc(ctx, func() { cancel(context.Cause(ctx)) })()
	f.silence = time.AfterFunc(patience, func() { cancel(fmt.Errorf("the server sent nothing for %v", patience)) })
	defer f.silence.Stop()

	var ranged bool
	if f.passing = false; f.body == nil {
		ranged, err = f.request(offset, size)
	}
	if err == nil {
		_, err = io.Copy(io.Discard, io.LimitReader(f, offset-f.position))
	}
	if err == nil {
		err = use(f)
	}
	if err != nil {
		err = cmp.Or(context.Cause(f.ctx), err)
	}
	if err != nil || ranged {
		f.hangUp()
	}
	return err
}

func (f *webFile) request(offset, size int64) (ranged bool, err error) {
	request, err := http.NewRequestWithContext(f.ctx, http.MethodGet, f.url, nil)
	if err != nil {
		return false, err
	}
	request.Header.Set("User-Agent", "transcache")
	if size >= 0 {
		request.Header.Set("Range", fmt.Sprintf("bytes=%d-%d", offset, offset+size-1))
	}
	response, err := f.client.Do(request) //nolint:bodyclose // hangUp closes it
	if failed, ok := errors.AsType[*url.Error](err); ok {
		f.passing = true
		return false, failed.Err // without the URL, whose query may be a secret
	}
	f.body, f.position = response.Body, 0
	switch response.StatusCode {
	case http.StatusOK:
		return false, nil
	case http.StatusPartialContent:
		f.position = offset // if it is another range, the checksum will tell
		return true, nil
	case http.StatusNotFound, http.StatusGone:
		return false, fs.ErrNotExist
	default:
		f.passing = response.StatusCode >= http.StatusInternalServerError
		return false, fmt.Errorf("the server answered %s", response.Status)
	}
}

// Read reads the response.
func (f *webFile) Read(p []byte) (int, error) {
	f.silence.Reset(patience)
	n, err := f.body.Read(p)
	f.position += int64(n)
	f.passing = err != nil && !errors.Is(err, io.EOF)
	return n, err
}

// hangUp ends the response. One that was read to its end leaves its connection open.
func (f *webFile) hangUp() {
	if f.body != nil {
		_ = f.body.Close() // it was only read
		f.body = nil
	}
	if f.cancel != nil {
		f.cancel(nil)
	}
}

func (f *webFile) close() {
	f.hangUp()
	f.client.CloseIdleConnections()
}

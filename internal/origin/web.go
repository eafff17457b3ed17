package origin

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/transcache/transcache/media"
	"github.com/transcache/transcache/transcoder"
)

const maxRedirects = 5

// Web is an origin whose titles are files on an HTTP or HTTPS server.
type Web struct {
	files
	base    *url.URL
	client  *http.Client
	timeout time.Duration
	bytes   prometheus.Counter
}

// NewWeb returns the origin under a URL, which may hold credentials. timeout
// bounds each wait for the server. It counts the bytes that it reads.
func NewWeb(address string, timeout time.Duration, pool *transcoder.Pool, bytes prometheus.Counter) (*Web, error) {
	base, err := ParseURL(address)
	if err != nil {
		return nil, err
	}
	const idleConnections = 64
	o := &Web{base: base, timeout: timeout, bytes: bytes}
	o.files = files{id: URLID(base), open: o.open, pool: pool, pages: newPages()}
	o.client = &http.Client{CheckRedirect: o.checkRedirect, Transport: &http.Transport{
		DisableCompression: true, ForceAttemptHTTP2: true, // ranges count the file's own bytes
		MaxIdleConnsPerHost: idleConnections, IdleConnTimeout: time.Minute,
	}}
	return o, nil
}

// checkRedirect follows redirects that stay under the origin's URL, or that
// only move it to HTTPS.
func (o *Web) checkRedirect(r *http.Request, via []*http.Request) error {
	to := r.URL
	sameServer := to.Scheme == o.base.Scheme && strings.EqualFold(to.Host, o.base.Host) ||
		to.Scheme == "https" && o.base.Port() == "" && strings.EqualFold(to.Host, o.base.Hostname())
	switch {
	case !sameServer || !Within(to.Path, o.base.Path):
		return fmt.Errorf("it redirects to %s, outside the origin", URLID(to))
	case len(via) > maxRedirects:
		return errors.New("it redirects in a loop")
	default:
		to.User = o.base.User
		return nil
	}
}

// Check returns nil: a server may well be down at the start.
func (*Web) Check() error { return nil }

// List returns nothing, as HTTP has no way to ask.
func (*Web) List(context.Context) ([]string, error) { return nil, nil }

// open asks for one byte at least, which unlike HEAD every server answers.
func (o *Web) open(ctx context.Context, name string, offset, size int64) (file, error) {
	f := &webFile{origin: o, ctx: ctx, name: name}
	if err := f.request(offset, max(size, 1)); err != nil {
		return file{}, err
	}
	return file{f, f.size, f.validator}, nil
}

// part is a response's stretch of a file.
type part struct {
	*http.Response
	start, end, size int64
}

// get asks for a range. A server that knows no ranges sends the whole file.
func (o *Web) get(ctx context.Context, name string, offset, length int64) (part, error) {
	u := *o.base
	u.Path += "/" + name
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, u.String(), nil)
	if err != nil {
		return part{}, explain(ctx, err)
	}
	request.Header.Set("User-Agent", "transcache")
	request.Header.Set("Range", fmt.Sprintf("bytes=%d-%d", offset, offset+length-1))
	response, err := o.client.Do(request)
	if err != nil {
		return part{}, explain(ctx, err)
	}
	p := part{Response: response, end: response.ContentLength, size: response.ContentLength}
	switch response.StatusCode {
	case http.StatusOK:
		if p.size <= 0 {
			err = fmt.Errorf("%w: it is empty, or the server does not say how long it is", media.ErrUnsupported)
		}
	case http.StatusPartialContent:
		_, bad := fmt.Sscanf(response.Header.Get("Content-Range"), "bytes %d-%d/%d", &p.start, &p.end, &p.size)
		if p.end++; bad != nil || p.start < 0 || p.start > offset || p.end <= offset || p.end > p.size {
			err = fmt.Errorf("%w: it answered with the range %q", media.ErrOrigin, response.Header.Get("Content-Range"))
		}
	case http.StatusNotFound, http.StatusGone:
		err = fmt.Errorf("%w: the origin answered %s", media.ErrNotFound, response.Status)
	case http.StatusRequestedRangeNotSatisfiable:
		if err = media.ErrChanged; offset == 0 {
			err = fmt.Errorf("%w: it is empty", media.ErrUnsupported)
		}
	default:
		err = busyError{fmt.Errorf("%w: it answered %s", media.ErrOrigin, response.Status), retryAfter(response.Header)}
	}
	if err != nil {
		return part{}, errors.Join(err, response.Body.Close())
	}
	return p, nil
}

// retryAfter reads seconds or a date (RFC 9110, 10.2.3), and is zero for neither.
func retryAfter(h http.Header) time.Duration {
	if date, err := http.ParseTime(h.Get("Retry-After")); err == nil {
		return time.Until(date)
	}
	seconds, _ := strconv.ParseUint(h.Get("Retry-After"), 10, 16)
	return time.Duration(seconds) * time.Second
}

// validator is the size with whatever else the server gives.
func (p part) validator() string {
	tag := strings.TrimPrefix(p.Header.Get("ETag"), "W/")
	return strconv.FormatInt(p.size, 10) + " " + tag + " " + p.Header.Get("Last-Modified")
}

// explain wraps a failure in the error of package media that it amounts to.
func explain(ctx context.Context, err error) error {
	if failed, ok := errors.AsType[*url.Error](err); ok {
		err = failed.Err // without the URL, whose query may be a secret
	}
	timedOut, _ := errors.AsType[net.Error](err)
	if errors.Is(context.Cause(ctx), context.DeadlineExceeded) || timedOut != nil && timedOut.Timeout() {
		return media.ErrOriginTimeout
	}
	// Not wrapped: an io.EOF here must not pass for the end of the file.
	return fmt.Errorf("%w: %s", media.ErrOrigin, err.Error())
}

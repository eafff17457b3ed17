package rtsp

import (
	"context"
	"net/url"
	"strconv"
	"strings"

	"github.com/bluenviron/gortsplib/v5/pkg/base"

	"github.com/transcache/transcache/internal/access"
	"github.com/transcache/transcache/session"
)

const publicMethods = "OPTIONS, DESCRIBE, SETUP, PLAY, PAUSE, TEARDOWN, GET_PARAMETER, SET_PARAMETER"

// answer returns the response to a request, and what to do once it is sent.
func (c *conn) answer(ctx context.Context, r *request) (response *base.Response, then func()) {
	id, _, _ := strings.Cut(r.header("Session"), ";")
	switch {
	case r.header("CSeq") == "", r.url == nil && (r.method == base.Describe || r.method == base.Setup):
		return plain(base.StatusBadRequest), nil
	case id != "" && (!c.established() || strings.TrimSpace(id) != c.viewer.id):
		return plain(base.StatusSessionNotFound), nil
	case r.header("Require") != "":
		response = plain(base.StatusOptionNotSupported)
		response.Header["Unsupported"] = r.fields["Require"]
		return response, nil
	}

	switch r.method {
	case base.Options:
		response = plain(base.StatusOK)
		response.Header["Public"] = base.HeaderValue{publicMethods}
	case base.GetParameter, base.SetParameter: // keep-alives
		response = plain(base.StatusOK)
	case base.Describe:
		return c.describe(ctx, r), nil
	case base.Setup:
		response = c.setup(ctx, r)
	case base.Play, base.Pause, base.Teardown:
		if !c.established() {
			return plain(base.StatusSessionNotFound), nil
		}
		response, then = c.control(ctx, r)
	default:
		response = plain(base.StatusMethodNotAllowed)
		response.Header["Allow"] = base.HeaderValue{publicMethods}
	}
	if c.established() {
		// Half the truth, as some players speak only when the time is up.
		timeout := max(int(c.limits.Silence.Seconds()/2), 1)
		response.Header["Session"] = base.HeaderValue{c.viewer.id + ";timeout=" + strconv.Itoa(timeout)}
	}
	return response, then
}

// established reports whether the connection has a session that was set up.
func (c *conn) established() bool { return c.viewer != nil && c.viewer.id != "" }

func (c *conn) control(ctx context.Context, r *request) (*base.Response, func()) {
	switch r.method {
	case base.Play:
		return c.viewer.play(ctx, r)
	case base.Pause:
		c.viewer.stop()
	default:
		c.closeViewer(errTeardown)
	}
	return plain(base.StatusOK), nil
}

// describe admits the viewer already: the description depends on the version,
// and players report a refusal best at this step.
func (c *conn) describe(ctx context.Context, r *request) *base.Response {
	path, _ := splitControl(r.url)
	if c.established() && c.viewer.path != path {
		return plain(base.StatusMethodNotValidInThisState)
	}
	if err := c.open(ctx, r, path); err != nil {
		return c.refusal(err)
	}
	body, err := describeSession(c.viewer.session)
	if err != nil {
		return c.refusal(err)
	}
	response := plain(base.StatusOK)
	response.Header["Content-Base"] = base.HeaderValue{contentBase(r.url)}
	response.Header["Content-Type"] = base.HeaderValue{"application/sdp"}
	response.Body = body
	return response
}

// contentBase has no query: players append control paths in different ways, which
// that would break. Its @ is escaped for those that would take it for a user's.
func contentBase(u *url.URL) string {
	plain := url.URL{Scheme: u.Scheme, Host: u.Host, Path: strings.TrimSuffix(u.Path, "/") + "/"}
	return strings.ReplaceAll(plain.String(), "@", "%40")
}

func (c *conn) setup(ctx context.Context, r *request) *base.Response {
	path, track := splitControl(r.url)
	if c.established() && c.viewer.path != path {
		return plain(base.StatusAggregateOperationNotAllowed)
	}
	if err := c.open(ctx, r, path); err != nil {
		return c.refusal(err)
	}
	return c.viewer.setup(r, track)
}

// open makes the connection's viewer one of the given path.
func (c *conn) open(ctx context.Context, r *request, path string) error {
	if c.viewer != nil && c.viewer.path == path {
		return nil
	}
	c.closeViewer(errReplaced)
	bandwidth, _ := strconv.ParseInt(r.header("Bandwidth"), 10, 64) // unreadable is unstated
	agent := r.header("User-Agent")
	q := quirksOf(agent)
	var whole *url.URL
	if r.method == base.Describe { // where players follow a redirect
		whole = &url.URL{Scheme: c.Protocol(), Path: r.url.Path, RawQuery: r.url.RawQuery}
	}
	s, err := c.gate.Open(ctx, session.Request{
		Path: path, Address: c.peer, UserAgent: agent, Bandwidth: bandwidth, NoBurst: q.noBurst, Remote: c, URL: whole,
		Credentials: &access.Credentials{Method: string(r.method), Target: r.target, Authorization: r.header("Authorization"), Query: r.url.Query()},
	})
	if err == nil {
		c.viewer = newViewer(c, path, q, s)
	}
	return err
}

// splitControl returns a URL's path, and the number of the track that was
// appended to the path or to the query: 0 if none, and -1 if it is no number.
func splitControl(u *url.URL) (path string, track int) {
	path, number := u.Path, "0"
	if i := strings.LastIndex(path, "/"+controlPrefix); i >= 0 && !strings.Contains(path[i+1:], "/") {
		path, number = path[:i], path[i+1+len(controlPrefix):]
	} else if _, after, found := strings.Cut(u.RawQuery, "/"+controlPrefix); found {
		number = after
	}
	track, err := strconv.Atoi(number)
	if err != nil {
		track = -1
	}
	return strings.Trim(path, "/"), track
}

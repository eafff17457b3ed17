package rtsp

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"net/textproto"
	"net/url"
	"strconv"
	"strings"

	"github.com/bluenviron/gortsplib/v5/pkg/base"
)

// request is what a viewer asks. gortsplib's parser is not used, as it misreads
// a path with both @ and %, and refuses one that a player sends as it was typed.
type request struct {
	method base.Method
	target string   // as it was sent
	url    *url.URL // without credentials; nil for "*"
	fields textproto.MIMEHeader
}

func (r *request) header(name string) string { return r.fields.Get(name) }

// readRequest reads a request, and past its body.
func readRequest(from *bufio.Reader) (*request, error) {
	reader := textproto.NewReader(from)
	line, err := reader.ReadLine()
	if err != nil {
		return nil, err
	}
	method, rest, _ := strings.Cut(line, " ")
	target, ok := strings.CutSuffix(rest, " RTSP/1.0")
	if !ok {
		return nil, errors.New("it is not a request of RTSP 1.0")
	}
	r := &request{method: base.Method(method), target: target}
	if target != "*" {
		if r.url, err = parseTarget(target); err != nil {
			return nil, err
		}
	}
	if r.fields, err = reader.ReadMIMEHeader(); err != nil {
		return nil, errors.New("its headers cannot be read") // the cause would quote one, perhaps with a password
	}
	length, err := strconv.ParseUint(cmp.Or(r.header("Content-Length"), "0"), 10, 31)
	if err == nil {
		_, err = io.CopyN(io.Discard, from, int64(length))
	}
	if err != nil {
		return nil, fmt.Errorf("its body cannot be read: %w", err)
	}
	return r, nil
}

// parseTarget takes a space, a # and a % that begins no escape for themselves.
func parseTarget(target string) (*url.URL, error) {
	scheme, rest, _ := strings.Cut(target, "://")
	authority, rest, _ := strings.Cut(rest, "/")
	path, query, _ := strings.Cut(rest, "?")
	if decoded, err := url.PathUnescape(path); err == nil {
		path = decoded
	}
	host := authority[strings.LastIndex(authority, "@")+1:]
	if scheme = strings.ToLower(scheme); scheme != "rtsp" && scheme != "rtsps" || host == "" {
		return nil, errors.New("it has no rtsp:// URL")
	}
	return &url.URL{Scheme: scheme, Host: host, Path: "/" + path, RawQuery: query}, nil
}

// factor reads Speed or Scale, and is zero if it is missing or no number.
func (r *request) factor(name string) float64 {
	f, _ := strconv.ParseFloat(strings.Replace(r.header(name), ",", ".", 1), 64)
	return f
}

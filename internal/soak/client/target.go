package client

import (
	"cmp"
	"errors"
	"net"
	"net/url"
	"strings"
)

// Target is a stream's URL, with its credentials kept apart.
type Target struct {
	url     string
	address string
	secure  bool
	login   *url.Userinfo
}

// ParseTarget reads an rtsp or rtsps URL. Its errors never quote the URL.
func ParseTarget(text string) (Target, error) {
	scheme, rest, _ := strings.Cut(text, "://")
	scheme = strings.ToLower(scheme)
	port := map[string]string{"rtsp": "554", "rtsps": "322"}[scheme]
	if port == "" {
		return Target{}, errors.New("it must begin with rtsp:// or rtsps://")
	}
	t := Target{secure: scheme == "rtsps"}
	// People leave @, # and % in passwords as they are, which url.Parse refuses.
	authority, path, _ := strings.Cut(rest, "/")
	if at := strings.LastIndexByte(authority, '@'); at >= 0 {
		user, password, _ := strings.Cut(authority[:at], ":")
		t.login, rest = url.UserPassword(unescape(user), unescape(password)), rest[at+1:]
	}
	u, err := url.Parse(scheme + "://" + rest)
	switch {
	case strings.Contains(path, "@"): // what precedes it may be a password
		return Target{}, errors.New("write / in a password as %2F, and @ in a path as %40")
	case strings.Contains(rest, "#"):
		return Target{}, errors.New("write # in a path as %23")
	case err != nil || u.Hostname() == "":
		return Target{}, errors.New("it must be like rtsp://host:8554/title, with the title percent-encoded")
	}
	t.url, t.address = oneWord(u.String()), net.JoinHostPort(u.Hostname(), cmp.Or(u.Port(), port))
	return t, nil
}

// String returns the URL without its credentials.
func (t Target) String() string { return t.url }

// Secure reports whether the URL asks for TLS.
func (t Target) Secure() bool { return t.secure }

func unescape(text string) string {
	if plain, err := url.PathUnescape(text); err == nil {
		return plain
	}
	return text
}

// oneWord escapes what would break a request line.
func oneWord(url string) string {
	return strings.ReplaceAll(strings.ReplaceAll(url, " ", "%20"), "\r", "%0D")
}

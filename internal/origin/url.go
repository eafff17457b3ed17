package origin

import (
	"fmt"
	"net/url"
	"strings"
)

// ParseURL reads an origin's URL, whose password may hold @, # or % as they
// are. Its errors never quote the URL.
func ParseURL(text string) (*url.URL, error) {
	scheme, rest, _ := strings.Cut(text, "://")
	var user *url.Userinfo
	if at := endOfCredentials(rest); at >= 0 {
		name, password, _ := strings.Cut(rest[:at], ":")
		user, rest = url.UserPassword(unescape(name), unescape(password)), rest[at+1:]
	}
	u, err := url.Parse(scheme + "://" + rest)
	if err != nil || u.Hostname() == "" || u.Fragment != "" {
		return nil, fmt.Errorf("the origin is not a URL of the form %s://[user:password@]host[:port][/path]", scheme)
	}
	u.User, u.Path, u.RawPath = user, strings.TrimRight(u.Path, "/"), ""
	return u, nil
}

// URLID returns the [Origin.ID] of a URL: all but its credentials and query.
func URLID(u *url.URL) string {
	return (&url.URL{Scheme: u.Scheme, Host: u.Host, Path: u.Path}).String()
}

// endOfCredentials returns the index of the @ before the host, or -1.
func endOfCredentials(rest string) int {
	authority, _, _ := strings.Cut(rest, "/")
	if at := strings.LastIndex(authority, "@"); at >= 0 {
		return at
	}
	if _, err := url.Parse("//" + authority); err != nil { // not a host, so a password with a slash
		return strings.LastIndex(rest, "@")
	}
	return -1
}

func unescape(text string) string {
	if plain, err := url.PathUnescape(text); err == nil {
		return plain
	}
	return text
}

// Within reports whether a redirect's path stays at or under an origin's.
func Within(path, base string) bool {
	rest, under := strings.CutPrefix(strings.TrimSuffix(path, "/")+"/", base+"/")
	return under && (rest == "" || CheckName(strings.TrimSuffix(rest, "/")) == nil)
}

// Package access says who a viewer is, what they may play, and how much one
// address may have at once. Every front end asks it, before the cache is looked at.
package access

import (
	"crypto/rand"
	"errors"
	"fmt"
	"net/netip"
	"net/url"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/transcache/transcache/configs"
	"github.com/transcache/transcache/internal/origin"
)

// Why a viewer is turned away. No error quotes a secret, nor a name that is
// not a user's, which may be a password typed in the wrong place.
var (
	ErrLogin     = errors.New("a login is needed")
	ErrForbidden = errors.New("not allowed")
	ErrTooMany   = errors.New("too many from one address")
)

// Credentials are what a request shows of its sender.
type Credentials struct {
	From netip.Addr
	// Method and Target are those of the request line.
	Method, Target string
	Authorization  string
	Query          url.Values
	// Operator says that the sender is known to be that, and so may play anything.
	Operator bool
}

// Identity is who sent a request.
type Identity struct {
	User string // empty for a stranger
	Tier string

	rules    *rules
	prefixes []string // beside the public ones
	link     link
}

// Guard applies the rules. Its methods may be called concurrently.
type Guard struct {
	rules    atomic.Pointer[rules]
	nonceKey []byte
	failures failures
	// Connections and Sessions count what each address holds.
	Connections, Sessions *Quota
}

// rules are the part of a configuration that is a guard's.
type rules struct {
	users      map[string]*user
	public     []string
	digest     bool // every user can log in by it
	signingKey []byte
	token      configs.Secret
	limits     configs.Limits
	exempt     []netip.Prefix
}

// NewGuard returns a guard for a valid configuration whose secrets have been read.
func NewGuard(config configs.Config) *Guard {
	g := &Guard{nonceKey: []byte(rand.Text()), failures: newFailures()}
	g.Connections = newQuota(g, "connections", func(l configs.Limits) int { return l.ConnectionsPerAddress })
	g.Sessions = newQuota(g, "sessions", func(l configs.Limits) int { return l.SessionsPerAddress })
	g.Reconfigure(config)
	return g
}

// Reconfigure applies other rules to the requests that follow.
func (g *Guard) Reconfigure(config configs.Config) {
	r := &rules{
		users: map[string]*user{}, public: config.Public, digest: true,
		signingKey: []byte(config.SigningKey), token: config.APIToken, limits: config.Limits,
	}
	r.exempt, _ = config.Limits.Exempt.Prefixes() // validated with the config
	if len(config.Users) == 0 && config.SigningKey == "" && len(config.Public) == 0 {
		r.public = []string{"/"}
	}
	for _, u := range config.Users {
		r.users[u.Name] = newUser(u)
		r.digest = r.digest && r.users[u.Name].digest != ""
	}
	g.rules.Store(r)
}

// Identify returns who sent a request, which for one without credentials is a
// stranger. Wrong ones are an error, and count against the address.
func (g *Guard) Identify(c Credentials) (Identity, error) {
	r := g.rules.Load()
	id := Identity{rules: r, link: linkOf(c.Query)}
	if c.Operator {
		id.prefixes = []string{"/"}
		return id, nil
	}
	// Players pass on what was meant for the origin, when only the host is changed.
	if c.Authorization == "" || len(r.users) == 0 {
		return id, nil
	}
	l := parseLogin(c.Authorization)
	u := r.users[l.name]
	err := g.attempt(r, c.From, l.name, func() error { return g.verify(u, l, c) })
	if err != nil {
		return Identity{}, err
	}
	if id.User, id.Tier, id.prefixes = u.Name, u.Tier, u.Allow; len(u.Allow) == 0 {
		id.prefixes = []string{"/"}
	}
	return id, nil
}

// Allow returns nil if the title at a path may be played, whether or not there is one.
func (id Identity) Allow(path string) error {
	covers := func(prefix string) bool { return origin.Under(path, strings.Trim(prefix, "/")) }
	switch {
	case slices.ContainsFunc(id.rules.public, covers), slices.ContainsFunc(id.prefixes, covers):
		return nil
	case id.link.signature != "":
		return id.link.check(id.rules.signingKey, path)
	case id.User != "":
		return fmt.Errorf("%w: it is outside the prefixes of the user %q", ErrForbidden, id.User)
	case len(id.rules.users) == 0:
		return fmt.Errorf("%w: it is not public, and the URL is not signed", ErrForbidden)
	default:
		return ErrLogin
	}
}

// Public reports whether anyone may play the title at a path.
func (g *Guard) Public(path string) bool { return Identity{rules: g.rules.Load()}.Allow(path) == nil }

package access

import (
	"fmt"
	"net/url"
	"strconv"
	"time"
)

// link is the query of a signed URL. It is for one title, in every version and
// on every front end.
type link struct{ expires, signature string }

func linkOf(query url.Values) link { return link{query.Get("expires"), query.Get("signature")} }

// Sign returns the query that lets anyone start a title until a time. Its recipe
// is published, for other programs to follow.
func Sign(key, path string, until time.Time) url.Values {
	expires := strconv.FormatInt(until.Unix(), 10)
	return url.Values{"expires": {expires}, "signature": {sign([]byte(key), expires+":"+path)}}
}

// Link returns a query that lets a player start a title for some hours, or an
// empty one if it needs none or none can be signed.
func (g *Guard) Link(path string) url.Values {
	const lifetime = 6 * time.Hour
	r := g.rules.Load()
	if len(r.signingKey) == 0 || g.Public(path) {
		return nil
	}
	return Sign(string(r.signingKey), path, time.Now().Add(lifetime))
}

// Carried returns the part of a query that signs it.
func Carried(query url.Values) url.Values {
	if l := linkOf(query); l.signature != "" {
		return url.Values{"expires": {l.expires}, "signature": {l.signature}}
	}
	return nil
}

func (l link) check(key []byte, path string) error {
	until, err := strconv.ParseInt(l.expires, 10, 64)
	switch {
	case err != nil || len(key) == 0 || !same(l.signature, sign(key, l.expires+":"+path)):
		return fmt.Errorf("%w: the URL's signature is not for this title", ErrForbidden)
	case time.Now().Unix() > until:
		return fmt.Errorf("%w: the signed URL expired at %s", ErrForbidden, time.Unix(until, 0).UTC().Format(time.RFC3339))
	default:
		return nil
	}
}

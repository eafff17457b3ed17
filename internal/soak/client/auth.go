package client

import (
	"crypto/md5"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"net/url"
	"strings"
)

// challenge is a server's demand for credentials (RFC 7617, RFC 7616).
type challenge struct {
	digest map[string]string // nil for Basic
	uses   int
}

// chooseChallenge prefers Digest, which does not reveal the password. It
// returns nil if no offer can be met.
func chooseChallenge(offers []string) (chosen *challenge) {
	for _, offer := range offers {
		switch scheme, rest, _ := strings.Cut(offer, " "); strings.ToLower(scheme) {
		case "basic":
			chosen = &challenge{}
		case "digest":
			fields := parseFields(rest)
			switch strings.ToUpper(fields["algorithm"]) {
			case "", "MD5", "SHA-256":
				return &challenge{digest: fields}
			}
		}
	}
	return chosen
}

// parseFields reads a list such as `a=1, b="2, 3"`.
func parseFields(text string) map[string]string {
	fields := map[string]string{}
	for {
		key, rest, found := strings.Cut(text, "=")
		if !found {
			return fields
		}
		end := ","
		if rest, found = strings.CutPrefix(strings.TrimSpace(rest), `"`); found {
			end = `"`
		}
		fields[strings.ToLower(strings.Trim(key, ", \t"))], text, _ = strings.Cut(rest, end)
	}
}

// answer returns the Authorization header for a request.
func (c *challenge) answer(login *url.Userinfo, method, uri string) string {
	password, _ := login.Password()
	if c.digest == nil {
		return "Basic " + base64.StdEncoding.EncodeToString([]byte(login.Username()+":"+password))
	}
	realm, nonce := c.digest["realm"], c.digest["nonce"]
	header := fmt.Sprintf(`Digest username=%q, realm="%s", nonce="%s", uri="%s"`, login.Username(), realm, nonce, uri)
	if c.digest["qop"] != "" {
		c.uses++
		count, own := fmt.Sprintf("%08x", c.uses), rand.Text()
		header += fmt.Sprintf(`, qop=auth, nc=%s, cnonce="%s"`, count, own)
		nonce += ":" + count + ":" + own + ":auth"
	}
	if opaque, ok := c.digest["opaque"]; ok {
		header += `, opaque="` + opaque + `"`
	}
	if algorithm := c.digest["algorithm"]; algorithm != "" {
		header += ", algorithm=" + algorithm
	}
	return header + `, response="` + c.hash(c.hash(login.Username(), realm, password), nonce, c.hash(method, uri)) + `"`
}

func (c *challenge) hash(parts ...string) string {
	text := []byte(strings.Join(parts, ":"))
	if strings.EqualFold(c.digest["algorithm"], "SHA-256") {
		return fmt.Sprintf("%x", sha256.Sum256(text))
	}
	return fmt.Sprintf("%x", md5.Sum(text))
}

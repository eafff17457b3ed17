package access

import (
	"crypto/rand"
	"encoding/base64"
	"errors"
	"fmt"
	"net/netip"
	"net/url"
	"testing"
	"testing/synctest"
	"time"

	"golang.org/x/crypto/bcrypt"

	"github.com/transcache/transcache/configs"
)

func guardOf(users ...configs.User) *Guard {
	config := configs.Default()
	config.Users, config.SigningKey = users, "0123456789abcdef"
	return NewGuard(config)
}

func TestADigestHoldsForOneAddressURLAndWhile(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g, from := guardOf(configs.User{Name: "ada", Password: "word"}), netip.MustParseAddr("127.0.0.2")
		nonce := parseLogin(g.Challenges(from, nil)[0]).digest["nonce"]
		response := md5Of(md5Of("ada", realm, "word"), nonce, md5Of("DESCRIBE", "rtsp://h/a"))
		right := Credentials{From: from, Method: "DESCRIBE", Target: "rtsp://h/a", Authorization: fmt.Sprintf(`Digest username="ada", nonce=%q, uri="rtsp://h/a", response=%s`, nonce, response)}
		elsewhere, other := right, right
		elsewhere.From, other.Target = from.Next(), "rtsp://h/b"
		check := func(c Credentials, want error) {
			t.Helper()
			if _, err := g.Identify(c); !errors.Is(err, want) {
				t.Errorf("%+v gets %v, want %v", c, err, want)
			}
		}
		check(right, nil)
		check(elsewhere, errStale)
		check(other, errWrong)
		time.Sleep(nonceLifetime + time.Second)
		check(right, errStale)
	})
}

func TestBcryptAllowsBasicOnly(t *testing.T) {
	hash, _ := bcrypt.GenerateFromPassword([]byte("word"), bcrypt.MinCost)
	g := guardOf(configs.User{Name: "ada", Password: configs.Secret(hash)})
	for _, password := range []string{"word", "other", string(hash), "word"} {
		_, err := g.Identify(Credentials{Authorization: "Basic " + base64.StdEncoding.EncodeToString([]byte("ada:"+password))})
		if (err == nil) != (password == "word") || len(g.Challenges(netip.Addr{}, err)) != 1 {
			t.Errorf("%q gets %v", password, err)
		}
	}
}

// The recipe is published: printf 2000000000:films/a.mp4 | openssl dgst -sha256 -hmac 0123456789abcdef
func TestTheSignatureFollowsItsRecipe(t *testing.T) {
	if got := Sign("0123456789abcdef", "films/a.mp4", time.Unix(2e9, 0)).Encode(); got != "expires=2000000000&signature=28986b1b3e06a8229b8c22906141cd6df5eccc2079fb905f9ec43adf2e40fa4b" {
		t.Errorf("got %s", got)
	}
}

func FuzzCredentials(f *testing.F) {
	f.Add("Basic YWRhOg==", "expires=9999999999&signature=")
	f.Add(`Digest username="ada", response=, nonce="-", qop=auth`, "expires=-1&signature=00")
	f.Add("digest username=ada,uri=\"", "%")
	f.Fuzz(func(t *testing.T, authorization, query string) {
		values, _ := url.ParseQuery(query)
		id, err := guardOf(configs.User{Name: "ada", Password: configs.Secret(rand.Text())}).Identify(Credentials{Authorization: authorization, Query: values})
		if err == nil && id.Allow("a.mp4") == nil {
			t.Error("a stranger got in")
		}
	})
}

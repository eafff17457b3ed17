package configs

import (
	"encoding/hex"
	"fmt"
	"strings"
	"unicode"

	"golang.org/x/crypto/bcrypt"

	"github.com/transcache/transcache/configs/internal/setting"
)

// The tiers of a [User]. One with neither is served like a viewer who gave no name.
const (
	Paying = "paying"
	Free   = "free"
)

// User is someone who can log in.
type User struct {
	Name string `yaml:"name"`
	// Password is the password, a bcrypt hash of it, or "digest:" and the MD5
	// of "name:transcache:password" in hexadecimal.
	Password Secret `yaml:"password"`
	// Allow lists the prefixes of the titles that they may play. None is all.
	Allow []string `yaml:"allow"`
	Tier  string   `yaml:"tier"`
}

func userKey(i int) string { return fmt.Sprintf("users[%d]", i) }

func (c Config) checkUsers() error {
	taken := map[string]bool{}
	for i, u := range c.Users {
		key := userKey(i)
		switch {
		case u.Name == "" || strings.ContainsAny(u.Name, `:"\`) || strings.ContainsFunc(u.Name, unicode.IsControl):
			return setting.Errorf(key+".name", "must be a name without colons, quotes or backslashes")
		case taken[u.Name]:
			return setting.Errorf(key+".name", "%s is another user's", setting.Quote(u.Name))
		case u.Password == "":
			return setting.Errorf(key+".password", `is missing; give file:PATH, env:NAME, or what "transcache password" prints`)
		case u.Tier != "" && u.Tier != Paying && u.Tier != Free:
			return setting.OneOf(key+".tier", u.Tier, []string{Paying, Free})
		}
		taken[u.Name] = true
		if err := checkPrefixes(key+".allow", u.Allow); err != nil {
			return err
		}
	}
	return checkPrefixes("public", c.Public)
}

// checkPrefixes refuses an empty item, which would grant everything by a slip.
func checkPrefixes(key string, prefixes []string) error {
	for i, prefix := range prefixes {
		if prefix != "/" && !isPlainPath(strings.Trim(prefix, "/")) {
			return setting.Errorf(fmt.Sprintf("%s[%d]", key, i), "%s is not a plain path, such as films, or / for all", setting.Quote(prefix))
		}
	}
	return nil
}

func checkHash(key string, password Secret) error {
	if sum, ok := strings.CutPrefix(string(password), "digest:"); ok {
		if b, err := hex.DecodeString(sum); err != nil || len(b) != 16 {
			return setting.Errorf(key, `is not a whole digest; make it again with "transcache password"`)
		}
	}
	if _, err := bcrypt.Cost([]byte(password)); err != nil && strings.HasPrefix(string(password), "$2") {
		return setting.Errorf(key, `is not a whole bcrypt hash; make it again with "transcache password --bcrypt"`)
	}
	return nil
}

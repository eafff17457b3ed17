package configs

import (
	"cmp"
	"os"
	"slices"
	"strings"

	"github.com/transcache/transcache/configs/internal/setting"
)

// minKeyLength keeps keys and tokens out of reach of guessing.
const minKeyLength = 16

// Secret is a password, key or token. Until [Config.ReadSecrets] it may be
// "file:PATH" or "env:NAME" instead.
type Secret string

// String hides the secret from whatever prints it by mistake.
func (Secret) String() string { return "(secret)" }

// ReadSecrets returns c with each secret that names a file or a variable
// replaced by what that holds, and checks them.
func (c Config) ReadSecrets() (Config, error) {
	c.Users = slices.Clone(c.Users)
	err := cmp.Or(c.SigningKey.readKey("signing_key"), c.APIToken.readKey("api_token"), c.Cluster.read("cluster"))
	for i := range c.Users {
		if key := userKey(i) + ".password"; err == nil {
			err = cmp.Or(c.Users[i].Password.read(key), checkHash(key, c.Users[i].Password))
		}
	}
	return c, err
}

func (s *Secret) readKey(key string) error {
	err := s.read(key)
	if err == nil && *s != "" && len(*s) < minKeyLength {
		return setting.Errorf(key, "is too short; use at least %d random characters, such as those of \"openssl rand -hex 16\"", minKeyLength)
	}
	return err
}

func (s *Secret) read(key string) (err error) {
	kind, name, _ := strings.Cut(string(*s), ":")
	var text string
	switch kind {
	case "env":
		text = os.Getenv(name)
	case "file":
		if err = expandHome(key, &name); err == nil {
			text, err = readText(name)
		}
	default:
		return nil
	}
	if *s = Secret(strings.TrimRight(text, "\r\n")); err != nil {
		return setting.Errorf(key, "cannot be read: %v", err)
	} else if *s == "" {
		return setting.Errorf(key, "%s:%s is empty or not set", kind, name)
	}
	return nil
}

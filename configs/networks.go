package configs

import (
	"net/netip"
	"strings"

	"github.com/transcache/transcache/configs/internal/setting"
)

// Networks is addresses and networks, with spaces or commas between them. It is
// text and not a slice so that [Limits] can be compared.
type Networks string

// Prefixes returns the networks, up to the first that cannot be read.
func (n Networks) Prefixes() (prefixes []netip.Prefix, err error) {
	for field := range strings.FieldsSeq(strings.ReplaceAll(string(n), ",", " ")) {
		p, err := netip.ParsePrefix(field)
		if a, notAddress := netip.ParseAddr(field); notAddress == nil {
			p = netip.PrefixFrom(a, a.BitLen())
		} else if err != nil {
			return prefixes, err
		}
		prefixes = append(prefixes, p)
	}
	return prefixes, nil
}

func (n Networks) check(key string) error {
	if _, err := n.Prefixes(); err != nil {
		return setting.Errorf(key, "%s is not a line of networks such as '127.0.0.0/8 ::1'", setting.Quote(string(n)))
	}
	return nil
}

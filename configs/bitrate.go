package configs

import (
	"errors"
	"fmt"
	"strings"

	"github.com/transcache/transcache/configs/internal/quantity"
)

// Bitrate is a number of bits a second.
type Bitrate int64

const (
	kilobit Bitrate = 1e3
	megabit Bitrate = 1e6
)

// UnmarshalText reads a rate such as "100Mbit", "5 Mbps", "600k" or "600 kb/s".
// Prefixes are those of [Size], and a rate without a unit is bits a second.
// It refuses a unit that may mean bytes, such as "MB/s".
func (b *Bitrate) UnmarshalText(text []byte) error {
	bits, err := parseBitrate(string(text))
	if err != nil {
		return fmt.Errorf("%w; write bits a second, such as 600kbit or 2.5Mbit", err)
	}
	*b = Bitrate(bits)
	return nil
}

func parseBitrate(text string) (int64, error) {
	bits, unit, err := quantity.Parse(text)
	if err != nil {
		return 0, err
	}
	counted := strings.ToLower(unit)
	for _, perSecond := range []string{"/sec", "/s", "ps"} {
		if before, ok := strings.CutSuffix(counted, perSecond); ok {
			counted = before
			break
		}
	}
	switch {
	case counted == "byte", counted == "bytes", counted == "b" && unit[0] == 'B':
		return 0, errors.New("the unit reads as bytes, of 8 bits each")
	case unit == "", counted == "b", counted == "bit", counted == "bits":
		return bits, nil
	default:
		return 0, quantity.ErrUnit
	}
}

// String returns b exactly, in a form that UnmarshalText reads.
func (b Bitrate) String() string {
	return quantity.Format(int64(b), "bit", quantity.Decimal)
}

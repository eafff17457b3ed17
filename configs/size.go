package configs

import (
	"errors"
	"fmt"
	"strings"

	"github.com/transcache/transcache/configs/internal/quantity"
)

// Size is a number of bytes.
type Size int64

const (
	kibibyte Size = 1 << 10
	mebibyte Size = 1 << 20
	gibibyte Size = 1 << 30
)

// UnmarshalText reads a size such as "10GiB", "1.5 GB" or "512m", in any letter
// case. The prefixes k, M, G, T and P are powers of 1000, and Ki, Mi and so on
// powers of 1024. A size without a unit is bytes.
func (s *Size) UnmarshalText(text []byte) error {
	bytes, err := parseSize(string(text))
	if err != nil {
		return fmt.Errorf("%w; write a size such as 10GiB, 1.5GB or 512MB", err)
	}
	*s = Size(bytes)
	return nil
}

func parseSize(text string) (int64, error) {
	bytes, unit, err := quantity.Parse(text)
	if err != nil {
		return 0, err
	}
	switch strings.ToLower(unit) {
	case "", "b", "byte", "bytes":
		return bytes, nil
	case "bit", "bits":
		return 0, errors.New("the unit counts bits, not bytes")
	default:
		return 0, quantity.ErrUnit
	}
}

// String returns s exactly, in a form that UnmarshalText reads.
func (s Size) String() string {
	return quantity.Format(int64(s), "B", quantity.Binary, quantity.Decimal)
}

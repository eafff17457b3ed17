// Package quantity reads and writes whole amounts with a prefix such as k or Gi.
package quantity

import (
	"errors"
	"math/big"
	"strconv"
	"strings"
)

// Base is the factor between one prefix and the next.
type Base int64

// The bases of k, M, G … and of Ki, Mi, Gi ….
const (
	Decimal Base = 1000
	Binary  Base = 1024
)

const (
	prefixes  = "kMGTP"
	maxDigits = 40
)

// ErrUnit is for callers to return when they do not know the unit.
var ErrUnit = errors.New("unknown unit")

// Parse splits text such as "1.5 GiB" into the amount, with its prefix applied
// and rounded down, and the unit that is left. Errors never repeat the text.
func Parse(text string) (amount int64, unit string, err error) {
	text = strings.TrimSpace(text)
	rest := strings.TrimLeft(text, "0123456789.,")
	digits := text[:len(text)-len(rest)]
	switch {
	case strings.HasPrefix(text, "-"):
		return 0, "", errors.New("cannot be negative")
	case strings.Contains(digits, ","):
		return 0, "", errors.New("a comma may mark decimals or thousands")
	case len(digits) > maxDigits:
		return 0, "", errors.New("too many digits")
	}
	number, ok := new(big.Rat).SetString(digits)
	if !ok {
		return 0, "", errors.New("does not start with a number")
	}
	factor, unit := cutPrefix(strings.TrimSpace(rest))
	if factor == 1 && !number.IsInt() {
		return 0, "", errors.New("a fraction needs a prefix such as k, M or G")
	}
	whole := new(big.Int).Mul(number.Num(), big.NewInt(factor))
	whole.Quo(whole, number.Denom())
	switch {
	case !whole.IsInt64():
		return 0, "", errors.New("too large")
	case whole.Sign() < number.Sign(): // Zero has a meaning of its own.
		return 0, "", errors.New("too small")
	}
	return whole.Int64(), unit, nil
}

func cutPrefix(text string) (factor int64, unit string) {
	for i := range len(prefixes) {
		unit, ok := cutLetter(text, prefixes[i:i+1])
		if !ok {
			continue
		}
		if unit, ok := cutLetter(unit, "i"); ok {
			return Binary.factor(i), unit
		}
		return Decimal.factor(i), unit
	}
	return 1, text
}

func cutLetter(text, letter string) (rest string, ok bool) {
	if text == "" || !strings.EqualFold(text[:1], letter) {
		return text, false
	}
	return text[1:], true
}

// Format writes amount with the largest prefix of the bases that divides it.
func Format(amount int64, unit string, bases ...Base) string {
	if amount == 0 {
		return "0"
	}
	for i := len(prefixes) - 1; i >= 0; i-- {
		for _, base := range bases {
			if factor := base.factor(i); amount%factor == 0 {
				return strconv.FormatInt(amount/factor, 10) + base.prefix(i) + unit
			}
		}
	}
	return strconv.FormatInt(amount, 10) + unit
}

// factor returns what prefixes[i] multiplies by.
func (b Base) factor(i int) int64 {
	factor := int64(b)
	for range i {
		factor *= int64(b)
	}
	return factor
}

func (b Base) prefix(i int) string {
	if b == Binary {
		return strings.ToUpper(prefixes[i:i+1]) + "i"
	}
	return prefixes[i : i+1]
}

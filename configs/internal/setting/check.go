package setting

import (
	"cmp"
	"slices"
	"strings"
)

// AtLeast checks that value is low or more.
func AtLeast[T cmp.Ordered](key string, value, low T) error {
	if value >= low {
		return nil
	}
	return Errorf(key, "must be at least %v, not %v", low, value)
}

// Between checks that value lies from low to high.
func Between[T cmp.Ordered](key string, value, low, high T) error {
	if low <= value && value <= high {
		return nil
	}
	return Errorf(key, "must be from %v to %v, not %v", low, high, value)
}

// Even checks that value is an even number.
func Even(key string, value int) error {
	if value%2 == 0 {
		return nil
	}
	return Errorf(key, "must be even, not %d", value)
}

// OneOf checks that value is among choices.
func OneOf(key, value string, choices []string) error {
	switch {
	case slices.Contains(choices, value):
		return nil
	case value == "":
		return Errorf(key, "is missing; choose one of %s", strings.Join(choices, ", "))
	default:
		return Errorf(key, "%s is unknown; choose one of %s", Quote(value), strings.Join(choices, ", "))
	}
}

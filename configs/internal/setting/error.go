// Package setting checks single settings and words what is wrong with them.
package setting

import (
	"fmt"
	"strconv"
	"strings"
)

// Error is a fault in one setting.
type Error struct {
	Key   string // The path to the setting, such as "ladder[2].name".
	Cause string
}

// Errorf returns an [*Error] for key.
func Errorf(key, format string, args ...any) error {
	return &Error{Key: key, Cause: fmt.Sprintf(format, args...)}
}

func (e *Error) Error() string { return e.Key + ": " + e.Cause }

// Quote prepares a user's text for a message. It cuts long text short, and
// withholds what may be a URL with a password, which can end up under any key.
func Quote(text string) string {
	const maxLength = 60
	if strings.Contains(text, "@") || strings.Contains(text, "://") {
		return "the URL given"
	}
	if runes := []rune(text); len(runes) > maxLength {
		text = string(runes[:maxLength]) + "…"
	}
	return strconv.Quote(text)
}

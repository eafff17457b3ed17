package trace

import (
	"regexp"
	"strings"
)

var (
	spaceGrouped = regexp.MustCompile(`^\d{1,3}([ '’\x{A0}\x{202F}]\d{3})+([.,]\d+)?$`)
	commaGrouped = regexp.MustCompile(`^[1-9]\d{0,2}(,\d{3})+(\.\d+)?$`)
	pointGrouped = regexp.MustCompile(`^[1-9]\d{0,2}(\.\d{3})+(,\d+)?$`)
)

// plainNumber undoes a spreadsheet's thousands separators and decimal comma.
// In 1,234 or 1.234 the mark could be either: a whole number or the file's
// delimiter settles which, or else it is ambiguous.
func plainNumber(text string, whole bool, delimiter rune) (plain string, ambiguous bool) {
	marks := strings.Trim(text, "0123456789")
	european := delimiter == ';'
	switch {
	case marks == "", marks == "." && !whole:
		return text, false
	case marks == "." && !european && strings.HasSuffix(text, ".000"):
		return text, false
	case marks == "," && !whole:
		return strings.Replace(text, ",", ".", 1), !european && commaGrouped.MatchString(text)
	case commaGrouped.MatchString(text):
		return strings.ReplaceAll(text, ",", ""), false
	case pointGrouped.MatchString(text):
		text = strings.ReplaceAll(text, ".", "")
	case spaceGrouped.MatchString(text):
		text = strings.NewReplacer(" ", "", "'", "", "’", "", "\u00A0", "", "\u202F", "").Replace(text)
	}
	return strings.Replace(text, ",", ".", 1), false
}

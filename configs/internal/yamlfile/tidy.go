package yamlfile

import (
	"strings"
	"unicode"
	"unicode/utf8"
)

// tidy removes white space that means nothing but trips the parser, and refuses
// the kinds that it would misread. Lines keep their numbers.
func tidy(text string) (string, error) {
	// Indentation means nothing in JSON, so tabs are safe there.
	isJSON := strings.HasPrefix(strings.TrimSpace(text), "{")
	// Text pasted from a web page may have no-break spaces after its keys.
	spaces := strings.NewReplacer("\t", " ", ":\u00a0", ": ")
	lines := strings.Split(text, "\n")
	for i, line := range lines {
		line = strings.TrimRightFunc(line, unicode.IsSpace)
		content := strings.TrimLeftFunc(line, unicode.IsSpace)
		indent := line[:len(line)-len(content)]
		switch {
		case strings.HasPrefix(content, "#"):
			line = ""
		case strings.ContainsFunc(content, isBinary):
			return "", errorAt(i+1, "holds a control character; save the file as plain text in UTF-8")
		case strings.Contains(indent, "\t") && !isJSON:
			return "", errorAt(i+1, "indented with a tab; YAML needs spaces")
		case strings.Trim(indent, " \t") != "":
			return "", errorAt(i+1, "indented with a no-break or other special space; retype it with plain spaces")
		}
		lines[i] = spaces.Replace(line)
	}
	return strings.Join(lines, "\n"), nil
}

func isBinary(r rune) bool { return r < utf8.RuneSelf && r != '\t' && unicode.IsControl(r) }

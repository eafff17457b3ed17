package setting

import "strings"

// Match returns the choice that word spells, whatever its letter case, dashes,
// underscores and spaces. If there is none it returns word and false.
func Match(word string, choices []string) (string, bool) {
	folded := fold(word)
	match, ok := word, false
	for _, choice := range choices {
		if choice == word {
			return choice, true
		}
		if !ok && fold(choice) == folded {
			match, ok = choice, true
		}
	}
	return match, ok
}

// Nearest returns the choice of which word is most likely a misspelling or a
// part, or false if none is close.
func Nearest(word string, choices []string) (string, bool) {
	word = fold(word)
	nearest, least := "", len(word)/3+2
	for _, choice := range choices {
		if d := distance(word, fold(choice)); d < least {
			nearest, least = choice, d
		}
	}
	if nearest != "" {
		return nearest, true
	}
	for _, choice := range choices {
		if folded := fold(choice); len(word) > 2 && (strings.Contains(folded, word) || strings.Contains(word, folded)) {
			return choice, true
		}
	}
	return "", false
}

func fold(word string) string {
	return strings.Map(func(r rune) rune {
		if strings.ContainsRune("-_ ", r) {
			return -1
		}
		return r
	}, strings.ToLower(word))
}

// distance counts the insertions, deletions and replacements that turn a into b.
func distance(a, b string) int {
	row := make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		diagonal := row[0]
		row[0] = i + 1
		for j := range len(b) {
			replace := diagonal
			if a[i] != b[j] {
				replace++
			}
			diagonal = row[j+1]
			row[j+1] = min(replace, row[j]+1, row[j+1]+1)
		}
	}
	return row[len(b)]
}

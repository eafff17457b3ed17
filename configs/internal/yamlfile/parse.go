package yamlfile

import (
	"errors"
	"slices"
	"strings"

	"github.com/goccy/go-yaml"
	"github.com/goccy/go-yaml/ast"
	"github.com/goccy/go-yaml/lexer"
	"github.com/goccy/go-yaml/parser"
	"github.com/goccy/go-yaml/token"
)

// The parser's cost grows with the square of each of these.
const (
	maxDepth   = 32
	maxEntries = 10000
)

// parse returns the one document in text, or nil if there is none.
func parse(text string) (ast.Node, error) {
	text, err := tidy(text)
	if err != nil {
		return nil, err
	}
	tokens := tokenize(text)
	if err := checkTokens(tokens); err != nil {
		return nil, err
	}
	// The decoder finds duplicates itself, among them those spelt differently.
	file, err := parser.Parse(tokens, 0, parser.AllowDuplicateMapKey())
	if err != nil {
		return nil, syntaxError(err)
	}
	var root ast.Node
	for _, document := range file.Docs {
		if isEmpty(document.Body) || document.Body.Type() == ast.DirectiveType {
			continue
		}
		if root != nil {
			return nil, errorAt(lineOf(document.Body), `a second document starts here; remove the "---" above it`)
		}
		root = document.Body
	}
	return root, nil
}

// tokenize merges repeated "---" lines, after which the parser would silently
// drop the rest of the file.
func tokenize(text string) token.Tokens {
	tokens := slices.DeleteFunc(lexer.Tokenize(text), func(t *token.Token) bool {
		return t.Type == token.CommentType
	})
	return slices.CompactFunc(tokens, func(a, b *token.Token) bool {
		return a.Type == token.DocumentHeaderType && b.Type == token.DocumentHeaderType
	})
}

// checkTokens refuses the parts of YAML that let a small file cost much.
func checkTokens(tokens token.Tokens) error {
	var line, dashes, brackets, entries int
	for _, t := range tokens {
		if t.Position.Line != line {
			line, dashes = t.Position.Line, 0
		}
		switch t.Type {
		case token.AnchorType, token.AliasType, token.TagType, token.MergeKeyType:
			return errorAt(line, "anchors, aliases and tags are not supported; write the value out, in single quotes if it starts with &, * or !")
		case token.SequenceEntryType, token.MappingKeyType:
			dashes++
			entries++
		case token.MappingValueType, token.CollectEntryType, token.DocumentHeaderType, token.DocumentEndType:
			entries++
		case token.SequenceStartType, token.MappingStartType:
			brackets++
		case token.SequenceEndType, token.MappingEndType:
			brackets = max(brackets-1, 0)
		}
		if dashes+brackets > maxDepth {
			return errorAt(line, "nested more than %d deep; look for a bracket left open", maxDepth)
		}
		if entries > maxEntries {
			return errorAt(line, "over the limit of %d keys and list items; check that it is the right file", maxEntries)
		}
	}
	return nil
}

// syntaxError rewords the parser's error, which shows the lines around the
// fault and so perhaps a password.
func syntaxError(err error) error {
	line, cause := 1, "cannot be parsed"
	if located, ok := errors.AsType[yaml.Error](err); ok && located.GetToken() != nil {
		line = located.GetToken().Position.Line
		if message := located.GetMessage(); !strings.Contains(message, "://") {
			cause = message
		}
	}
	return errorAt(line, `invalid YAML (%s); here and on the next line, check the indentation, the space after ":" and that values with punctuation are in single quotes`, cause)
}

func isEmpty(node ast.Node) bool { return node == nil || node.Type() == ast.NullType }

func lineOf(node ast.Node) int { return node.GetToken().Position.Line }

package yamlfile

import (
	"errors"
	"strings"

	"github.com/goccy/go-yaml"
	"github.com/goccy/go-yaml/ast"
	"github.com/goccy/go-yaml/lexer"
	"github.com/goccy/go-yaml/parser"
	"github.com/goccy/go-yaml/token"
)

// maxDepth bounds nesting, on which the parser spends quadratic memory.
const maxDepth = 32

// parse returns the one document in text, or nil if there is none.
func parse(text string) (ast.Node, error) {
	text, err := tidy(text)
	if err != nil {
		return nil, err
	}
	tokens := lexer.Tokenize(text)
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

// checkTokens refuses the parts of YAML that let a small file cost much.
func checkTokens(tokens token.Tokens) error {
	var line, dashes, brackets int
	for _, t := range tokens {
		if t.Position.Line != line {
			line, dashes = t.Position.Line, 0
		}
		switch t.Type {
		case token.AnchorType, token.AliasType, token.TagType, token.MergeKeyType:
			return errorAt(line, "anchors, aliases and tags are not supported; write the value out, in single quotes if it starts with &, * or !")
		case token.SequenceEntryType, token.MappingKeyType:
			dashes++
		case token.SequenceStartType, token.MappingStartType:
			brackets++
		case token.SequenceEndType, token.MappingEndType:
			brackets = max(brackets-1, 0)
		}
		if dashes+brackets > maxDepth {
			return errorAt(line, "nested more than %d deep; look for a bracket left open", maxDepth)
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
	return errorAt(line, `invalid YAML (%s); check the indentation and the space after ":", and put values that hold punctuation in single quotes`, cause)
}

func isEmpty(node ast.Node) bool { return node == nil || node.Type() == ast.NullType }

func lineOf(node ast.Node) int { return node.GetToken().Position.Line }

package config

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/goccy/go-yaml"
	"github.com/goccy/go-yaml/ast"
	"github.com/goccy/go-yaml/parser"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// file walks a YAML file's syntax tree, which alone knows the lines.
type file struct {
	name     string
	settings []setting
	anchors  map[string]ast.Node
}

func loadFile(name string, settings []setting) error {
	raw, err := os.ReadFile(name)
	if err != nil {
		return fmt.Errorf("read the configuration: %w", err)
	}
	// Windows editors add a byte-order mark, or save as UTF-16.
	raw, _, err = transform.Bytes(unicode.BOMOverride(transform.Nop), raw)
	if err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	text := strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(string(raw))
	err = parse(name, text, settings)
	// Text pasted from a web page looks right, so the fault alone would be a riddle.
	if before, _, pasted := strings.Cut(text, "\u00a0"); err != nil && pasted {
		err = fmt.Errorf("%w (line %d has a no-break space, which YAML does not take for a space)", err, 1+strings.Count(before, "\n"))
	}
	return err
}

func parse(name, text string, settings []setting) error {
	tree, err := parser.ParseBytes([]byte(text), 0)
	if syntax, ok := errors.AsType[yaml.Error](err); ok && syntax.GetToken() != nil {
		// The library's own text quotes the lines around, which may hold a key.
		return fmt.Errorf("%s, line %d: %s", name, syntax.GetToken().Position.Line, syntax.GetMessage())
	}
	if err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	f := file{name: name, settings: settings, anchors: map[string]ast.Node{}}
	for _, document := range tree.Docs {
		if err := f.section("", document.Body); err != nil {
			return err
		}
	}
	return nil
}

func (f file) section(prefix string, node ast.Node) error {
	if node == nil || node.Type() == ast.NullType || node.Type() == ast.CommentType {
		return nil
	}
	mapping, ok := node.(*ast.MappingNode)
	if !ok {
		return f.fault(node, "expected keys with values, such as %s", strings.Join(f.keysUnder(prefix), ", "))
	}
	for _, pair := range mapping.Values {
		key, value := prefix+pair.Key.GetToken().Value, f.resolve(pair.Value)
		if i := slices.IndexFunc(f.settings, func(s setting) bool { return s.key == key }); i >= 0 {
			if err := f.assign(f.settings[i], value); err != nil {
				return f.fault(pair.Key, "%s: %w", key, err)
			}
			continue
		}
		if f.keysUnder(key+".") == nil {
			return f.fault(pair.Key, "unknown key %q: the keys here are %s", key, strings.Join(f.keysUnder(prefix), ", "))
		}
		if err := f.section(key+".", value); err != nil {
			return err
		}
	}
	return nil
}

// assign leaves the default in place of an empty value.
func (f file) assign(s setting, node ast.Node) error {
	sequence, ok := node.(*ast.SequenceNode)
	if !ok || s.setList == nil {
		value, err := scalar(node)
		if err != nil || value == "" {
			return err
		}
		return s.setText(value)
	}
	items := make([]string, len(sequence.Values))
	for i, item := range sequence.Values {
		var err error
		if items[i], err = scalar(f.resolve(item)); err != nil {
			return err
		}
	}
	return s.setList(items)
}

// scalar returns a value as it was written, so that a key such as 007 or 1e5
// is not taken for a number.
func scalar(node ast.Node) (string, error) {
	switch n := node.(type) {
	case *ast.NullNode:
		return "", nil
	case *ast.LiteralNode:
		return strings.TrimSpace(n.Value.Value), nil
	case *ast.AliasNode:
		return "", errors.New("a value that starts with * needs quotes")
	case ast.ScalarNode:
		// The parser has put this character in place of what it could not decode.
		if strings.ContainsRune(n.GetToken().Value, utf8.RuneError) {
			return "", errors.New("the value is not UTF-8: save the file as UTF-8")
		}
		return n.GetToken().Value, nil
	}
	return "", errors.New("expected a single value")
}

// resolve looks through anchors and aliases.
func (f file) resolve(node ast.Node) ast.Node {
	switch n := node.(type) {
	case *ast.AnchorNode:
		f.anchors[n.Name.GetToken().Value] = n.Value
		return n.Value
	case *ast.AliasNode:
		if target, ok := f.anchors[n.Value.GetToken().Value]; ok {
			return target
		}
	}
	return node
}

func (f file) keysUnder(prefix string) (keys []string) {
	for _, s := range f.settings {
		rest, ok := strings.CutPrefix(s.key, prefix)
		if key, _, _ := strings.Cut(rest, "."); ok && !slices.Contains(keys, key) {
			keys = append(keys, key)
		}
	}
	return keys
}

func (f file) fault(at ast.Node, format string, args ...any) error {
	return fmt.Errorf("%s, line %d: %w", f.name, at.GetToken().Position.Line, fmt.Errorf(format, args...))
}

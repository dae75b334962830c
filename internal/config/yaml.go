package config

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"

	"github.com/risgw/risgw/internal/model/suggest"
)

// maxAliasGrowth bounds the nodes that aliases may add to one file.
const maxAliasGrowth = 1_000_000

// value is a YAML node and the file that it is in. Its methods report a value
// of the wrong shape as a fault and carry on, so that one run finds every fault.
// A null value is the same as none.
type value struct {
	*loader
	file string
	key  string // what messages call it
	node *yaml.Node
}

// keys says what to do with each key of a YAML mapping.
type keys map[string]func(value)

var yamlMessage = regexp.MustCompile(`(?s)^(?:yaml: )?(?:line (\d+): )?(.*)`)

// parseYAML returns the one document of a file, or null.
func (l *loader) parseYAML(text, file, what string) value {
	null := value{l, file, what, &yaml.Node{Kind: yaml.ScalarNode, Tag: "!!null"}}
	decoder := yaml.NewDecoder(strings.NewReader(fromJSON(text)))
	var document, next yaml.Node
	err := decoder.Decode(&document)
	if err == nil {
		err = decoder.Decode(&next)
	}
	switch {
	case err != nil && !errors.Is(err, io.EOF):
		l.report(syntaxFault(err, text, file))
	case len(next.Content) > 0 && next.Content[0].ShortTag() != "!!null":
		l.report(Position{file, next.Line}.Faultf("a second YAML document starts here, but the file may hold only one"))
	case expandedSize(&document, map[*yaml.Node]int{}, len(text)+maxAliasGrowth) > len(text)+maxAliasGrowth:
		l.report(Position{File: file}.Faultf("aliases refer to themselves, or expand past the limit of %d values", maxAliasGrowth))
	case len(document.Content) > 0:
		return null.child(what, document.Content[0])
	}
	return null
}

func syntaxFault(err error, text, file string) *Fault {
	match := yamlMessage.FindStringSubmatch(err.Error())
	line, _ := strconv.Atoi(match[1])
	cause := match[2]
	if strings.HasPrefix(cause, "unknown anchor") { // the name could be an unquoted password
		cause = `a value that starts with "*" names no anchor`
	}
	fault := Position{file, line}.Faultf("the YAML is not valid: %s", cause)
	lines := strings.Split(text, "\n")
	for i := max(line-1, 0); i < min(line+1, len(lines)); i++ {
		if strings.HasPrefix(strings.TrimLeft(lines[i], " "), "\t") {
			fault.At.Line = i + 1
			return fault.WithHint("Indent with spaces, not tabs.")
		}
	}
	if line, what := findUnclosed(text, line); line > 0 && !strings.Contains(cause, "max depth") {
		return Position{file, line}.Faultf("the YAML is not valid: %s is not closed", what)
	}
	return fault.WithHint(`Check the indentation, and quote a value that holds ": " or braces, or starts with punctuation.`)
}

// jsonOnly matches every escape, and the characters that YAML refuses or takes for line breaks.
var jsonOnly = regexp.MustCompile(`(?i)\\ud[89ab]..\\ud[c-f]..|\\.|[\x7f-\x9f\x{2028}\x{2029}]`)

// fromJSON rewrites what the YAML parser would not read as JSON means it. It leaves other texts alone.
func fromJSON(text string) string {
	if !json.Valid([]byte(text)) {
		return text
	}
	return jsonOnly.ReplaceAllStringFunc(text, func(written string) string {
		var character string
		if json.Unmarshal([]byte(`"`+written+`"`), &character) != nil {
			return written // the start of \u0041
		}
		r, _ := utf8.DecodeRuneInString(character)
		return fmt.Sprintf(`\U%08X`, r)
	})
}

// expandedSize counts nodes with aliases followed, stopping just past limit.
func expandedSize(node *yaml.Node, sizes map[*yaml.Node]int, limit int) int {
	if node.Kind == yaml.AliasNode {
		node = node.Alias
	}
	if size, ok := sizes[node]; ok {
		return size
	}
	sizes[node] = limit + 1 // what a node that contains itself finds
	size := 1
	for _, child := range node.Content {
		size = min(size+expandedSize(child, sizes, limit), limit+1)
	}
	sizes[node] = size
	return size
}

func (v value) child(key string, node *yaml.Node) value {
	if node.Kind == yaml.AliasNode {
		node = node.Alias
	}
	return value{v.loader, v.file, key, node}
}

func (v value) at() Position { return Position{v.file, v.node.Line} }

// textAt returns where a line of a scalar's text, counted from 1, is in the file.
// Only a literal block keeps its lines; any other scalar is placed at its start.
func (v value) textAt(line int) Position {
	at := v.at()
	if v.node.Style&yaml.LiteralStyle != 0 {
		at.Line += max(line, 1)
	} else if v.node.Style&yaml.FoldedStyle != 0 {
		at.Line++
	}
	return at
}

func (v value) isNull() bool { return v.node == nil || v.node.ShortTag() == "!!null" }

func (v value) isMap() bool { return v.node != nil && v.node.Kind == yaml.MappingNode }

// text returns a scalar as written. It is empty only after a fault, or for null.
func (v value) text() string {
	switch {
	case v.isNull():
	case v.node.Kind != yaml.ScalarNode:
		v.report(v.at().Faultf("%s must be text", v.key).WithHint(`Put quotes around text that starts with "{" or "[", or holds ": ".`))
	case strings.TrimSpace(v.node.Value) == "":
		v.report(v.at().Faultf("%s is empty", v.key))
	default:
		return v.node.Value
	}
	return ""
}

func (v value) boolean() bool {
	var b bool
	if v.node.Decode(&b) != nil {
		v.report(v.at().Faultf("%s must be true or false", v.key))
	}
	return b
}

// oneOf returns the index of the choice that v names, in any letter case, or -1.
func (v value) oneOf(choices ...string) int {
	text := v.text()
	i := slices.Index(choices, strings.ToLower(text))
	if i < 0 && text != "" {
		v.report(suggesting(v.at().Faultf("%s cannot be %q", v.key, text), text, choices))
	}
	return i
}

// items returns the entries of a list. A value that is no list is a list of one.
func (v value) items() []value {
	if v.isNull() {
		return nil
	}
	if v.node.Kind != yaml.SequenceNode {
		return []value{v}
	}
	var items []value
	for _, node := range v.node.Content {
		if item := v.child("an entry of "+v.key, node); item.isNull() {
			v.report(item.at().Faultf("%s is empty", item.key))
		} else {
			items = append(items, item)
		}
	}
	return items
}

func (v value) texts() []string {
	var texts []string
	for _, item := range v.items() {
		if text := item.text(); text != "" {
			texts = append(texts, text)
		}
	}
	return texts
}

// entry is a key of a YAML mapping with its value.
type entry struct {
	name   string
	nameAt Position
	value
}

// entries returns the pairs of a YAML mapping in their order, then those that "<<" merges in.
func (v value) entries() []entry {
	if v.isNull() {
		return nil
	}
	if !v.isMap() {
		v.report(v.at().Faultf(`%s must consist of "key: value" pairs`, v.key))
		return nil
	}
	var entries, merged []entry
	lines := map[string]int{}
	for pair := range slices.Chunk(v.node.Content, 2) {
		key := v.child("a key of "+v.key, pair[0])
		e := entry{key.node.Value, key.at(), v.child(quoteKey(key.node.Value), pair[1])}
		switch first, repeated := lines[e.name]; {
		case key.node.Kind != yaml.ScalarNode:
			key.text()
		case key.node.ShortTag() == "!!merge":
			for _, other := range e.items() {
				merged = append(merged, other.entries()...)
			}
		case repeated:
			v.report(e.nameAt.Faultf("%s is given twice; the first is on line %d", e.key, first))
		default:
			lines[e.name] = e.nameAt.Line
			entries = append(entries, e)
		}
	}
	for _, e := range merged {
		if _, overridden := lines[e.name]; !overridden {
			lines[e.name] = e.nameAt.Line
			entries = append(entries, e)
		}
	}
	return entries
}

// quoteKey hides a key that is a URL or a piece of one, as a missing space or quote can make it.
func quoteKey(name string) string {
	if strings.ContainsAny(name, "@:") {
		return "a key that looks like part of a URL"
	}
	return strconv.Quote(name)
}

// decode hands each value to the function for its key, and reports every other key.
func (v value) decode(known keys) {
	for _, e := range v.entries() {
		if read, ok := known[e.name]; !ok {
			v.report(suggesting(e.nameAt.Faultf("%s is not a known key of %s", e.key, v.key), e.name, slices.Sorted(maps.Keys(known))))
		} else if !e.isNull() {
			read(e.value)
		}
	}
}

// keep returns a function for keys that stores a value for later.
func keep(into *value) func(value) { return func(v value) { *into = v } }

// suggesting adds the nearest candidate as a hint, or all of them if they are few and none is near.
func suggesting(fault *Fault, name string, candidates []string) *Fault {
	if nearest, isClose := suggest.Nearest(name, candidates); isClose {
		return fault.WithHint("Did you mean %q?", nearest)
	}
	if len(candidates) == 0 || len(candidates) > 20 {
		return fault
	}
	return fault.WithHint("Use one of: %s.", strings.Join(candidates, ", "))
}

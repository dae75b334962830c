package file

import (
	"encoding/json"
	"net/url"
	"path"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/format"

	"github.com/risgw/risgw/internal/model/schema"
)

// A location is where a Parquet file has the values of a path. It has a leaf, a top, or else is a constant or RowPath.
type location struct {
	natural schema.Type
	path    string // as the file spells it

	leaf   *parquet.Column // with one value for each row
	decode decoder
	// top is the top-level field of a path that enters a list or a map, or ends at a group. It is read as JSON.
	top *parquet.Column
	// constant comes from the name of a folder, as in year=2024/.
	constant value
}

// resolve follows a path through a schema.
func resolve(root *parquet.Column, file match, path string, unwind []string) (found location, ok bool) {
	switch path {
	case FilePath:
		return location{path: path, constant: value{written, file.name}}, true
	case RowPath:
		return location{natural: schema.Int, path: path}, true
	}
	node, steps := root, []string(nil)
	isNested, inList := false, false // inList: node stands for a list, and not yet for its elements
	for rest := path; ; {
		if slices.Contains(unwind, strings.TrimSuffix(strings.TrimSuffix(path, rest), ".")) {
			if isNested = true; inList {
				node, inList = elementOf(node)
			}
			if rest == "$index" {
				return nestedLocation(root, append(steps, rest), schema.Int), true
			}
		}
		if rest == "" {
			break
		}
		step, after, _ := strings.Cut(rest, ".")
		switch _, err := strconv.Atoi(step); {
		case inList && err == nil:
			node, inList = elementOf(node)
		case inList: // It fits no column, and the warning says what to unwind.
			return nestedLocation(root, append(steps, rest), schema.Text), true
		case isMap(node):
			node = node.Columns()[0].Columns()[1]
			inList = isList(node)
		default:
			if node, after = childOf(node, rest); node == nil {
				return partitionOf(file, path)
			}
			step, inList = node.Name(), isList(node)
		}
		steps, rest, isNested = append(steps, step), after, isNested || inList || isMap(node)
	}
	if inList || !node.Leaf() {
		return nestedLocation(root, steps, schema.JSON), true
	}
	natural, decode := decoderOf(node)
	if isNested {
		return nestedLocation(root, steps, natural), true
	}
	return location{natural: natural, path: strings.Join(steps, "."), leaf: node, decode: decode}, true
}

func nestedLocation(root *parquet.Column, steps []string, natural schema.Type) location {
	return location{natural: natural, path: strings.Join(steps, "."), top: root.Column(steps[0])}
}

// childOf finds the field that a path starts with, whose name may have dots, as the column of a header is found.
func childOf(group *parquet.Column, path string) (child *parquet.Column, rest string) {
	var names []string
	for _, c := range group.Columns() {
		names = append(names, c.Name())
	}
	if at, err := place(names, path); err == nil {
		return group.Columns()[at], ""
	}
	step, rest, _ := strings.Cut(path, ".")
	if at, err := place(names, step); err == nil {
		return group.Columns()[at], rest
	}
	return nil, ""
}

// partitionsOf returns the columns that the folders above a file give it, as Hive and Spark write them.
func partitionsOf(file match) (names []string, values []value) {
	for folder := range strings.SplitSeq(path.Dir(file.name), "/") {
		name, escaped, ok := strings.Cut(folder, "=")
		text, err := url.PathUnescape(escaped)
		switch {
		case !ok || err != nil:
		case text == "__HIVE_DEFAULT_PARTITION__":
			names, values = append(names, name), append(values, value{})
		default:
			names, values = append(names, name), append(values, value{written, text})
		}
	}
	return names, values
}

func partitionOf(file match, path string) (location, bool) {
	names, values := partitionsOf(file)
	at, err := place(names, path)
	if err != nil {
		return location{}, false
	}
	return location{path: path, constant: values[at]}, true
}

func annotation(c *parquet.Column) format.LogicalTypeValue {
	if logical := c.Type().LogicalType(); logical != nil {
		return logical.Value
	}
	return nil
}

// wraps reports whether a group only holds one repeated field.
func wraps(c *parquet.Column) bool { return len(c.Columns()) == 1 && c.Columns()[0].Repeated() }

func isMap(c *parquet.Column) bool {
	_, ok := annotation(c).(*format.MapType)
	return ok && wraps(c) && len(c.Columns()[0].Columns()) == 2
}

func isListGroup(c *parquet.Column) bool {
	_, ok := annotation(c).(*format.ListType)
	return ok && wraps(c)
}

func isList(c *parquet.Column) bool { return isListGroup(c) || c.Repeated() }

// elementOf returns the node of a list's elements, and whether those are lists.
// Old writers leave out the level between the two, which the specification tells by the names.
func elementOf(list *parquet.Column) (element *parquet.Column, isAlsoList bool) {
	if !isListGroup(list) {
		return list, false
	}
	repeated := list.Columns()[0]
	if len(repeated.Columns()) != 1 || repeated.Name() == "array" || repeated.Name() == list.Name()+"_tuple" {
		return repeated, isListGroup(repeated)
	}
	return repeated.Columns()[0], isList(repeated.Columns()[0])
}

func appendLeaves(leaves []*parquet.Column, node *parquet.Column) []*parquet.Column {
	if node.Leaf() {
		return append(leaves, node)
	}
	for _, child := range node.Columns() {
		leaves = appendLeaves(leaves, child)
	}
	return leaves
}

// An instance gives, for each leaf beneath a node, the values that belong to one occurrence of the node.
type instance func(leaf *parquet.Column) []levelled

func (of instance) isDefined(node *parquet.Column) bool {
	first := node
	for !first.Leaf() {
		first = first.Columns()[0]
	}
	return of(first)[0].definition >= node.MaxDefinitionLevel()
}

// each yields the occurrences of a repeated node.
func (of instance) each(repeated *parquet.Column, yield func(position int, one instance)) {
	if !of.isDefined(repeated) {
		return
	}
	leaves := appendLeaves(nil, repeated)
	rest, own := make([][]levelled, len(leaves)), make([][]levelled, len(leaves))
	for i, leaf := range leaves {
		rest[i] = of(leaf)
	}
	one := func(leaf *parquet.Column) []levelled { return own[leaf.Index()-leaves[0].Index()] }
	for position := 0; len(rest[0]) > 0; position++ {
		for i, values := range rest {
			end := 1
			for end < len(values) && values[end].repetition > repeated.MaxRepetitionLevel() {
				end++
			}
			own[i], rest[i] = values[:end], values[end:]
		}
		yield(position, one)
	}
}

// appendObject assembles fields from their leaves, as in section 4.3 of the Dremel paper, and writes them as JSON.
func appendObject(text []byte, fields []*parquet.Column, of instance) []byte {
	text = append(text, '{')
	for i, field := range fields {
		text = appendField(appendKey(separated(text, i), field.Name()), field, of)
	}
	return append(text, '}')
}

func separated(text []byte, position int) []byte {
	if position > 0 {
		return append(text, ',')
	}
	return text
}

func appendKey(text []byte, key string) []byte {
	quoted, _ := json.Marshal(key)
	return append(append(text, quoted...), ':')
}

func appendField(text []byte, field *parquet.Column, of instance) []byte {
	switch {
	case field.Repeated():
		return appendList(text, field, field, of)
	case !of.isDefined(field):
		return append(text, "null"...)
	}
	return appendOne(text, field, of)
}

// appendOne writes one occurrence of a node that is not null.
func appendOne(text []byte, node *parquet.Column, of instance) []byte {
	switch {
	case node.Leaf():
		_, isJSON := annotation(node).(*format.JsonType)
		return appendLeaf(text, of(node)[0].value, isJSON)
	case isListGroup(node):
		element, _ := elementOf(node)
		return appendList(text, node.Columns()[0], element, of)
	case !isMap(node):
		return appendObject(text, node.Columns(), of)
	}
	pairs := node.Columns()[0]
	text = append(text, '{')
	of.each(pairs, func(position int, pair instance) {
		key := pair(appendLeaves(nil, pairs)[0])[0].text
		text = appendField(appendKey(separated(text, position), key), pairs.Columns()[1], pair)
	})
	return append(text, '}')
}

func appendList(text []byte, repeated, element *parquet.Column, of instance) []byte {
	text = append(text, '[')
	of.each(repeated, func(position int, one instance) {
		if text = separated(text, position); element == repeated {
			text = appendOne(text, element, one)
		} else {
			text = appendField(text, element, one)
		}
	})
	return append(text, ']')
}

func appendLeaf(text []byte, v value, isJSON bool) []byte {
	switch {
	case v.kind == null:
		return append(text, "null"...)
	case v.kind == other || !utf8.ValidString(v.text):
		return append(text, "{}"...) // which fits no column of the leaf's type either
	case v.kind == number || v.kind == boolean || isJSON && json.Valid([]byte(v.text)):
		return append(text, v.text...)
	}
	quoted, _ := json.Marshal(v.text)
	return append(text, quoted...)
}

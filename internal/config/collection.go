package config

import (
	"encoding/json"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"
)

func (l *loader) readCollection(m *Mapping, given map[string]value) {
	m.Collection = given["collection"].text()
	m.Pipeline = given["pipeline"].pipeline()
	for _, stage := range given["pipeline"].items() {
		m.StagesAt = append(m.StagesAt, stage.at())
	}
	m.Unwind = given["unwind"].fieldPaths()
	l.readColumns(m, given["columns"], MongoDB)
	for _, column := range m.Columns {
		l.checkFieldPath(column.At, column.Path)
	}
}

func (v value) fieldPaths() []string {
	var paths []string
	for _, item := range v.items() {
		path := item.text()
		item.checkFieldPath(item.at(), path)
		paths = append(paths, path)
	}
	return paths
}

func (l *loader) checkFieldPath(at Position, path string) {
	if path != "" && slices.Contains(strings.Split(path, "."), "") || strings.HasPrefix(path, "$") {
		l.report(at.Faultf("%q is not a path to a field", path).WithHint(`Write names separated by dots, without a leading "$".`))
	}
}

// pipeline returns stages as a JSON array.
func (v value) pipeline() string {
	var stages []string
	for _, stage := range v.items() {
		if !stage.isMap() || len(stage.entries()) != 1 || !strings.HasPrefix(stage.entries()[0].name, "$") {
			v.report(stage.at().Faultf("a stage of a pipeline has exactly one key, such as $match").
				WithHint("Write the pipeline as a list, without quotes around it: [{$match: {active: true}}]."))
		}
		stages = append(stages, stage.json())
	}
	if len(stages) == 0 {
		return ""
	}
	return "[" + strings.Join(stages, ",") + "]"
}

// json writes v with its keys in order, which matters to stages such as $sort.
func (v value) json() string {
	var parts []string
	switch v.node.Kind {
	case yaml.MappingNode:
		for _, e := range v.entries() {
			if e.isNull() && e.node.Value == "" {
				v.report(e.nameAt.Faultf("the key %q has no value", e.name).WithHint("Put a space after the colon, or write null."))
			}
			parts = append(parts, jsonString(e.name)+":"+e.json())
		}
		return "{" + strings.Join(parts, ",") + "}"
	case yaml.SequenceNode:
		for _, node := range v.node.Content {
			parts = append(parts, v.child(v.key, node).json())
		}
		return "[" + strings.Join(parts, ",") + "]"
	}
	switch v.node.ShortTag() {
	case "!!null":
		return "null"
	case "!!bool":
		return strconv.FormatBool(v.boolean())
	case "!!int", "!!float":
		return v.jsonNumber()
	}
	return jsonString(v.node.Value)
}

var leadingZero = regexp.MustCompile(`^[-+]?0[0-9]`)

func (v value) jsonNumber() string {
	var integer int64
	var float float64
	switch written := v.node.Value; {
	case leadingZero.MatchString(written):
		v.report(v.at().Faultf("%s could be text, a decimal or an octal number", written).WithHint("Put it in quotes, or drop the leading zero."))
	case v.node.ShortTag() == "!!int" && v.node.Decode(&integer) == nil:
		return strconv.FormatInt(integer, 10)
	case v.node.Decode(&float) != nil || math.IsInf(float, 0) || math.IsNaN(float):
		v.report(v.at().Faultf("JSON has no number %s", written).WithHint(`Use Extended JSON, such as {$numberDouble: "Infinity"}.`))
	case json.Valid([]byte(written)):
		return written
	}
	return strconv.FormatFloat(float, 'e', -1, 64)
}

func jsonString(text string) string {
	encoded, _ := json.Marshal(text) // a string always encodes
	return string(encoded)
}

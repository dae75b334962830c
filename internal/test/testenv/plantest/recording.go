package plantest

import (
	"encoding/json"
	"maps"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/risgw/risgw/internal/model/schema"
)

// Recording is the file that holds the shop's tables and bodies, one to a line.
const Recording = "shop.jsonl"

// An entry is a line of the recording. Pointers to tables are numbers in it.
type entry struct {
	Table  *schema.Table `json:",omitempty"`
	Body   *schema.Body  `json:",omitempty"`
	Tables []int         `json:",omitempty"` // the parents of the table's foreign keys, or the body's tables
}

// Record writes bodies as Catalog reads them.
func Record(t testing.TB, bodies []*schema.Body) string {
	var tables []*schema.Table
	number := func(table *schema.Table) int {
		if !slices.Contains(tables, table) {
			tables = append(tables, table)
		}
		return slices.Index(tables, table)
	}
	var lines, bodyLines []string
	for _, body := range bodies {
		e := entry{Body: new(*body)}
		for _, table := range body.Tables {
			e.Tables = append(e.Tables, number(table))
		}
		e.Body.Tables = nil
		bodyLines = append(bodyLines, compact(t, e))
	}
	for i := 0; i < len(tables); i++ { // A foreign key may add one.
		e := entry{Table: new(*tables[i])}
		e.Table.Handle, e.Table.ForeignKeys = nil, slices.Clone(e.Table.ForeignKeys)
		for k, key := range e.Table.ForeignKeys {
			e.Tables, e.Table.ForeignKeys[k].Parent = append(e.Tables, number(key.Parent)), nil
		}
		lines = append(lines, compact(t, e))
	}
	return strings.Join(append(lines, bodyLines...), "\n") + "\n"
}

// compact leaves out the fields that are zero, so that a new field changes only the lines that use it.
func compact(t testing.TB, e entry) string {
	var tree any
	text, err := json.Marshal(e)
	if err == nil {
		err = json.Unmarshal(text, &tree)
	}
	if err == nil {
		dropZeros(tree)
		text, err = json.Marshal(tree)
	}
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func dropZeros(tree any) {
	switch tree := tree.(type) {
	case []any:
		for _, item := range tree {
			dropZeros(item)
		}
	case map[string]any:
		maps.DeleteFunc(tree, func(_ string, field any) bool {
			dropZeros(field)
			object, isObject := field.(map[string]any)
			return field == nil || reflect.ValueOf(field).IsZero() || isObject && len(object) == 0
		})
	}
}

func replay(t testing.TB, recording string) (tables []*schema.Table, bodies []*schema.Body) {
	var entries []entry
	for line := range strings.Lines(recording) {
		var e entry
		if err := json.Unmarshal([]byte(line), &e); err != nil {
			t.Fatal(err)
		}
		if entries = append(entries, e); e.Table != nil {
			tables = append(tables, e.Table)
		} else {
			bodies = append(bodies, e.Body)
		}
	}
	for _, e := range entries {
		for i, number := range e.Tables {
			if e.Table != nil {
				e.Table.ForeignKeys[i].Parent = tables[number]
			} else {
				e.Body.Tables = append(e.Body.Tables, tables[number])
			}
		}
	}
	return tables, bodies
}

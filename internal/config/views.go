package config

import (
	"math"
	"strings"
	"time"

	"github.com/risgw/risgw/internal/syntax/mapping"
)

// View is an entry of "views". Exactly one of Query and SQL is set.
type View struct {
	At    Position // where the text of the query starts
	Name  string
	Query string // in SPARQL
	SQL   string
	// Refresh, unless it is 0, is the interval at which a stored copy of the view is rebuilt.
	Refresh time.Duration

	// What the catalog shows to clients. No plan relies on it.
	Comment    string
	Columns    []ColumnComment
	Key        []string
	KeyAt      Position
	References []ViewReference
}

// ColumnComment describes a column of a view.
type ColumnComment struct {
	At            Position
	Name, Comment string
}

// ViewReference says that a column of a view holds keys of another table.
type ViewReference struct {
	Column string
	Table  TableName
}

func (l *loader) readViews(v value) {
	for _, e := range v.entries() {
		view := View{Name: e.name}
		before := len(l.faults)
		if e.isMap() {
			view.read(e.value)
		} else if !e.isNull() {
			view.At, view.Query = e.textAt(1), e.text()
		}
		switch {
		case !l.checkTableName(e.nameAt, e.name) || len(l.faults) > before:
		case view.Query == "" && view.SQL == "":
			l.report(e.nameAt.Faultf("the view %s has no query", e.key).WithHint("Give it SPARQL, or write {sql: …}."))
		case view.Query != "" && view.SQL != "":
			l.report(e.nameAt.Faultf(`the view %s has both "sql" and "sparql"`, e.key))
		default:
			l.config.Views = append(l.config.Views, view)
		}
	}
}

func (view *View) read(v value) {
	v.key = "the view " + v.key
	v.decode(keys{
		"sparql":  func(v value) { view.At, view.Query = v.textAt(1), v.text() },
		"sql":     func(v value) { view.At, view.SQL = v.textAt(1), mapping.TrimSQL(v.text()) },
		"refresh": setRefresh(&view.Refresh),
		"comment": func(v value) { view.Comment = v.text() },
		"key":     func(v value) { view.KeyAt, view.Key = v.at(), v.texts() },
		"columns": func(v value) {
			for _, e := range v.entries() {
				view.Columns = append(view.Columns, ColumnComment{e.nameAt, e.name, e.text()})
			}
		},
		"references": func(v value) {
			for _, e := range v.entries() {
				table := TableName{At: e.nameAt, Name: e.text()}
				if schema, name, isQualified := strings.Cut(table.Name, "."); isQualified {
					table.Schema, table.Name = schema, name
				}
				view.References = append(view.References, ViewReference{e.name, table})
			}
		},
	})
}

func setRefresh(into *time.Duration) func(value) {
	return setAmount(into, span, 100*time.Millisecond, math.MaxInt64)
}

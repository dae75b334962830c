package prepare

import (
	"errors"
	"maps"
	"slices"
	"strconv"

	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/sparql2sql"
)

// Activity is one row of ris.activity.
type Activity struct {
	PID                                     int64
	User, Application, Client, State, Query string
	// Started is when the current or last statement began, as a timestamptz in text format; empty if there was none.
	Started string
}

var activityColumns = []schema.Column{
	{Name: "pid", Type: schema.Int}, {Name: "user_name"}, {Name: "application"}, {Name: "client"},
	{Name: "state"}, {Name: "query"}, {Name: "started", Type: schema.TimestampTZ},
}

func activityRows(activities []Activity) *sparql2sql.Relation {
	var rows [][]*string
	for _, a := range activities {
		cells := row(strconv.FormatInt(a.PID, 10), a.User, a.Application, a.Client, a.State, a.Query, a.Started)
		if a.Started == "" {
			cells[len(cells)-1] = nil
		}
		rows = append(rows, cells)
	}
	return sparql2sql.Constants(activityColumns, rows)
}

func row(values ...string) []*string {
	cells := make([]*string, len(values))
	for i := range values {
		cells[i] = &values[i]
	}
	return cells
}

// statusTables returns the tables of the schema ris. None shows a source's address or credentials.
func (s *System) statusTables() []*table {
	status := func(name, comment string, columns []schema.Column, fill func(add func(...string))) *table {
		t := newTable("ris", name, columns, func() (*sparql2sql.Relation, error) {
			var rows [][]*string
			fill(func(values ...string) { rows = append(rows, row(values...)) })
			return sparql2sql.Constants(columns, rows), nil
		})
		t.Comment = comment
		return t
	}
	var live []*table
	for _, given := range s.status {
		t := newTable("ris", given.Table.Name, given.Table.Columns, func() (*sparql2sql.Relation, error) { return sparql2sql.Scan(given.Table), nil })
		t.Comment = given.Comment
		live = append(live, t)
	}
	return append(live, s.columnsTable(),
		status("activity", "The connections and what they are running", activityColumns, func(func(...string)) {}),
		status("sources", "The sources", []schema.Column{{Name: "name"}, {Name: "kind"}}, func(add func(...string)) {
			for _, source := range s.config.Sources {
				add(source.Name, string(source.Kind))
			}
		}),
		s.mappingsTable(),
		status("prefixes", "The prefixes that every query may use", []schema.Column{{Name: "prefix"}, {Name: "namespace"}}, func(add func(...string)) {
			for _, prefix := range slices.Sorted(maps.Keys(s.Prefixes())) {
				add(prefix, s.Prefixes()[prefix])
			}
		}),
		status("tables", "The class or property that each table stands for",
			[]schema.Column{{Name: "schema_name"}, {Name: "table_name"}, {Name: "iri"}}, func(add func(...string)) {
				for _, t := range s.tables().all {
					if !t.iri.IsZero() {
						add(t.Schema, t.Name, t.iri.Value)
					}
				}
			}),
	)
}

func (s *System) mappingsTable() *table {
	columns := []schema.Column{{Name: "name"}, {Name: "source"}, {Name: "head"}, {Name: "inferred"}, {Name: "error"}}
	t := newTable("ris", "mappings", columns, func() (*sparql2sql.Relation, error) {
		var rows [][]*string
		for _, m := range s.catalog.Mappings {
			if s.hides(m.Name) {
				continue
			}
			cells := append(row(m.Name, m.Source, s.catalog.HeadText(m, false), s.catalog.HeadText(m, true)), nil)
			if e := s.WhyUnloaded(m); e != nil {
				cells[len(cells)-1] = &e.Message
				if fault, ok := errors.AsType[*config.Fault](e); ok && s.role == nil {
					cells[len(cells)-1] = &fault.Cause
				}
			}
			rows = append(rows, cells)
		}
		return sparql2sql.Constants(columns, rows), nil
	})
	t.Comment = "The mappings, the triples of their saturated heads, and why one is not loaded"
	return t
}

package mongo

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"go.mongodb.org/mongo-driver/v2/bson"

	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/model/schema"
)

// collection is the Handle of a table: a collection as some mappings read it.
type collection struct {
	name     string
	pipeline []bson.D
	unwind   []path
	fields   []field // one for each column of the table
	mappings []string
	// isCollated is set on a copy for a collection whose order of strings may not be that of their code points.
	isCollated bool
}

// field is a path read as one type.
type field struct {
	path     path
	typ      schema.Type
	mappings []string // those that use it
}

func (f field) isTime() bool { return f.typ == schema.Date || f.typ == schema.TimestampTZ }

// Describe implements source.Source without a connection. Mappings with the same
// collection, pipeline and unwind share one table, which has the columns of them all.
//
// No table has a key, not even _id: the number 1 and the string "1" are
// one text value, and as any other type an _id that does not fit is NULL.
func (db *DB) Describe(_ context.Context, mappings []*config.Mapping) ([]*schema.Body, []error, error) {
	bodies, faults := make([]*schema.Body, len(mappings)), make([]error, len(mappings))
	tables := map[string]*schema.Table{}
	for i, m := range mappings {
		c, err := readCollection(m)
		if err != nil {
			faults[i] = err
			continue
		}
		identity := fmt.Sprintf("%q %q %s", c.name, c.unwind, formatStages(c.pipeline, true))
		if tables[identity] == nil {
			tables[identity] = &schema.Table{
				Source: db.name,
				Name:   c.name,
				Handle: &collection{name: c.name, pipeline: c.pipeline, unwind: c.unwind},
			}
		}
		bodies[i] = addMapping(tables[identity], m, c.fields)
	}
	return bodies, faults, nil
}

// addMapping gives a table the fields that it lacks, and returns the mapping's body over it.
func addMapping(table *schema.Table, m *config.Mapping, fields []field) *schema.Body {
	c := table.Handle.(*collection)
	c.mappings = append(c.mappings, m.Name)
	body := &schema.Body{Tables: []*schema.Table{table}}
	for i, f := range fields {
		column := slices.IndexFunc(c.fields, func(g field) bool { return g.typ == f.typ && slices.Equal(g.path, f.path) })
		if column < 0 {
			column = len(c.fields)
			name := f.path.String()
			if slices.ContainsFunc(table.Columns, func(other schema.Column) bool { return other.Name == name }) {
				name += "::" + f.typ.String()
			}
			c.fields = append(c.fields, f)
			table.Columns = append(table.Columns, schema.Column{Name: name, Type: f.typ})
		}
		c.fields[column].mappings = slices.Compact(append(c.fields[column].mappings, m.Name))
		body.Columns = append(body.Columns, schema.Output{Name: m.Columns[i].Name, Ref: schema.Ref{Column: column}})
	}
	return body
}

func bodyOf(m *config.Mapping) config.Position {
	if m.BodyAt.File == "" {
		return m.At
	}
	return m.BodyAt
}

// readCollection checks the body of one mapping.
func readCollection(m *config.Mapping) (*collection, error) {
	at := bodyOf(m)
	if m.Collection == "" {
		return nil, m.At.Faultf("mapping %q names no collection", m.Name).
			WithHint("Source %q is a MongoDB database: use \"collection\" instead of \"sql\".", m.Source)
	}
	if strings.ContainsAny(m.Collection, "$\x00") {
		return nil, at.Faultf("mapping %q: %q cannot be the name of a collection", m.Name, m.Collection)
	}
	pipeline, err := parsePipeline(m.Pipeline)
	if err != nil {
		return nil, at.Faultf("mapping %q: %v", m.Name, err)
	}
	for i, stage := range pipeline {
		if meant, isSlip := misspelt(stage[0].Key); isSlip {
			if i < len(m.StagesAt) {
				at = m.StagesAt[i]
			}
			return nil, at.Faultf("mapping %q: stage %d of the pipeline is %s, which MongoDB does not have", m.Name, i+1, stage[0].Key).
				WithHint("Did you mean %s?", meant)
		}
	}
	c := &collection{name: m.Collection, pipeline: pipeline}
	var faults []error
	for _, text := range m.Unwind {
		p, err := parsePath(text)
		if err != nil {
			faults = append(faults, at.Faultf("mapping %q: unwind: %v", m.Name, err))
		}
		c.unwind = append(c.unwind, p)
	}
	for _, column := range m.Columns {
		p, err := parsePath(column.Path)
		if err == nil && converters[column.Type] == nil {
			err = fmt.Errorf("a document column cannot have the type %s", column.Type)
		}
		if err != nil {
			faults = append(faults, column.At.Faultf("mapping %q: column %q: %v", m.Name, column.Name, err))
		}
		c.fields = append(c.fields, field{path: p, typ: column.Type})
	}
	return c, errors.Join(faults...)
}

package check

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/gateway"
	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/syntax/mapping"
	"github.com/risgw/risgw/internal/syntax/pgsql/quote"
)

// probeNamespace starts the IRIs that only the variants of a configuration have.
const probeNamespace = "urn:risgw:check:"

const trustHint = "Queries trust the declaration, so they may give wrong answers. Correct the data, or remove it."

// testConstraints verifies unique, not_null and references on the rows of the bodies.
func (c *checker) testConstraints(ctx context.Context) {
	declared := map[string][]string{}
	for _, m := range c.config.Mappings {
		declared[m.Name] = slices.Concat(declared[m.Name], slices.Concat(m.Unique...), m.NotNull)
		for _, r := range m.References {
			declared[m.Name] = append(declared[m.Name], r.Columns...)
			declared[r.Mapping] = append(declared[r.Mapping], r.To...)
		}
	}
	// A mapping's table has the columns that its head uses, so the heads get a triple for each declared one.
	cfg, needed := c.variant(c.config.Mappings), false
	for i := range cfg.Mappings {
		m := &cfg.Mappings[i]
		for _, name := range declared[m.Name] {
			iri, value := mapping.Const(rdf.IRI(probeNamespace)), mapping.Term{Kind: mapping.LiteralColumn, Parts: []string{"", ""}, Columns: []string{name}}
			m.Head, needed = append(slices.Clip(m.Head), mapping.Quad{S: iri, P: iri, O: value, Line: m.At.Line}), true
		}
	}
	if !needed {
		return
	}
	system, err := c.load(ctx, cfg)
	if c.fail(err); err != nil {
		return
	}
	for _, m := range c.config.Mappings {
		t := bodyTest{c, system, &m}
		for _, key := range m.Unique {
			t.run(ctx, t.unique(key))
		}
		for _, column := range m.NotNull {
			t.run(ctx, t.notNull(column))
		}
		for _, r := range m.References {
			t.run(ctx, t.reference(r))
		}
	}
}

type bodyTest struct {
	*checker
	system  *gateway.System
	mapping *config.Mapping
}

// A constraint is a query for the rows that break a declaration.
type constraint struct {
	at       config.Position
	broken   string   // says so
	mappings []string // that it reads
	// query returns the names of the columns to show, and SQL for them.
	query func(views []view, sql []string) (names []string, query string)
}

func (t bodyTest) run(ctx context.Context, k constraint) {
	t.tests++
	var err error
	views := make([]view, len(k.mappings))
	for i := 0; i < len(views) && err == nil; i++ {
		views[i], err = viewOf(ctx, t.system, k.mappings[i], 0)
	}
	var names []string
	var rows [][]*string
	if err == nil {
		rows, _, err = selectRows(ctx, t.system, func(sql []string) (query string) {
			names, query = k.query(views, sql)
			return fmt.Sprintf("SELECT count(*) OVER (), * FROM (%s) AS bad ORDER BY 2 LIMIT %d", query, examples)
		}, views...)
	}
	if err != nil {
		t.failAt(k.at, fmt.Sprintf("a declaration of mapping %q cannot be tested: ", t.mapping.Name), err)
	}
	var lines []string
	for _, row := range rows {
		lines = append(lines, describeRow(names, row[1:]))
	}
	if len(rows) > 0 {
		t.add(withExamples(k.at.Faultf("%s (%s in all)", k.broken, *rows[0][0]).WithHint(trustHint), lines))
	}
}

// unique takes NULL as a value like any other, as the planner does.
func (t bodyTest) unique(key []string) constraint {
	return constraint{
		at: t.mapping.At, mappings: []string{t.mapping.Name},
		broken: fmt.Sprintf("mapping %q declares (%s) unique, but has values that repeat", t.mapping.Name, strings.Join(key, ", ")),
		query: func(views []view, sql []string) ([]string, string) {
			columns := strings.Join(views[0].names("m", key), ", ")
			return append(slices.Clip(key), "rows"), fmt.Sprintf("SELECT %s, count(*) FROM %s AS m GROUP BY %[1]s HAVING count(*) > 1", columns, sql[0])
		},
	}
}

func (t bodyTest) notNull(column string) constraint {
	return constraint{
		at: t.mapping.At, mappings: []string{t.mapping.Name},
		broken: fmt.Sprintf("mapping %q declares %s not null, but has rows where it is NULL", t.mapping.Name, column),
		query: func(views []view, sql []string) ([]string, string) {
			return views[0].shown(), fmt.Sprintf("SELECT * FROM %s AS m WHERE m.%s IS NULL", sql[0], quote.Ident(views[0].column(column).Name))
		},
	}
}

func (t bodyTest) reference(r config.Reference) constraint {
	return constraint{
		at: r.At, mappings: []string{t.mapping.Name, r.Mapping},
		broken: fmt.Sprintf("mapping %q declares that (%s) refers to (%s) of mapping %q, but has rows without a partner",
			t.mapping.Name, strings.Join(r.Columns, ", "), strings.Join(r.To, ", "), r.Mapping),
		query: func(views []view, sql []string) ([]string, string) {
			own, others := views[0].names("m", r.Columns), views[1].names("p", r.To)
			equalities := make([]string, len(own))
			for i := range own {
				if equalities[i] = own[i] + " = " + others[i]; views[0].column(r.Columns[i]).Type != views[1].column(r.To[i]).Type {
					equalities[i] = own[i] + "::text = " + others[i] + "::text"
				}
			}
			return views[0].shown(), fmt.Sprintf("SELECT * FROM %s AS m WHERE %s IS NOT NULL AND NOT EXISTS (SELECT FROM %s AS p WHERE %s)",
				sql[0], strings.Join(own, " IS NOT NULL AND "), sql[1], strings.Join(equalities, " AND "))
		},
	}
}

// shown returns the names of as many columns as fit a line.
func (v view) shown() (names []string) {
	const most = 6
	for _, column := range v.Columns[:min(len(v.Columns), most)] {
		names = append(names, column.Name)
	}
	return names
}

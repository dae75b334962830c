package postgres

import (
	"context"
	"slices"
	"strings"

	"github.com/risgw/risgw/internal/syntax/pgsql"
	"github.com/risgw/risgw/internal/syntax/pgsql/quote"
)

// qualify rewrites each body so that under pg_catalog alone it means what it means under the source's search path.
//
// The first schema with a table, type or collation of a name has the one that is meant. Between functions
// or operators the types of the arguments decide: = is the one in public if it compares citext. So wherever
// a name is overloaded across schemas, a spelling is accepted only if the source plans it as it plans the original.
func (d *describer) qualify(ctx context.Context, drafts []*draft) error {
	var doubtful []*draft
	var originals []*probe
	for _, dr := range drafts {
		dr.setQualified(dr.written.edited(d.certainEdits(dr.written)))
		if slices.ContainsFunc(dr.written.mentions, d.isOverloaded) && dr.fault == nil {
			doubtful, originals = append(doubtful, dr), append(originals, fingerprint(dr.written.text(), true))
		}
	}
	if err := d.send(ctx, originals...); err != nil {
		return err
	}
	spellings := make([][]string, len(doubtful))
	trials := make([][]*probe, len(doubtful))
	for i, dr := range doubtful {
		if originals[i].refusal != nil {
			dr.fault = planFault(dr.mapping, originals[i].refusal)
			continue
		}
		spellings[i] = d.spellings(dr.written, strings.Join(originals[i].lines, "\n"))
		for _, text := range spellings[i] {
			trials[i] = append(trials[i], fingerprint(text, false))
		}
	}
	if err := d.send(ctx, slices.Concat(trials...)...); err != nil {
		return err
	}
	for i, dr := range doubtful {
		match := slices.IndexFunc(trials[i], func(p *probe) bool { return p.refusal == nil && slices.Equal(p.lines, originals[i].lines) })
		switch {
		case dr.fault != nil:
		case match >= 0:
			dr.setQualified(spellings[i][match])
		case len(trials[i]) == 1 && trials[i][0].refusal != nil:
			dr.fault = planFault(dr.mapping, trials[i][0].refusal)
		default:
			dr.fault = bodyFault(dr.mapping, 0, "it uses an operator or a function outside pg_catalog in a way that depends on the search path",
				"Name the schema, as in a OPERATOR(public.=) b, or put the query in a view on the source.")
		}
	}
	return nil
}

func (dr *draft) setQualified(text string) {
	var err error
	if dr.qualified, err = parseBody(text); err != nil {
		dr.fault = textFault(dr.mapping, err)
	}
}

func (q *bodyQuery) edited(edits []pgsql.Edit) string { return q.Apply(q.from, q.to, edits).Text }

// fingerprint prints a query's plan with every name outside pg_catalog qualified. The condition
// changes the search path between parsing and printing, and keeps the query itself from running.
func fingerprint(query string, ownPath bool) *probe {
	return &probe{ownPath: ownPath, sql: `EXPLAIN (ANALYZE, VERBOSE, COSTS OFF, TIMING OFF, SUMMARY OFF, BUFFERS OFF)
		SELECT * FROM (SELECT * FROM (` + query + `) AS q OFFSET 0) AS q
		WHERE (SELECT pg_catalog.set_config('search_path', 'pg_catalog', true)) IS NULL`}
}

func (d *describer) isOverloaded(m mention) bool {
	schemas := d.schemasOf(m.objectName)
	isOutside := slices.ContainsFunc(schemas, func(schema string) bool { return schema != catalogSchema })
	return m.schema == "" && (m.kind == operatorKind && isOutside || m.kind == functionKind && len(schemas) > 1)
}

// certainEdits qualifies the names that have one meaning.
func (d *describer) certainEdits(q *bodyQuery) (edits []pgsql.Edit) {
	for _, m := range q.mentions {
		if schemas := d.schemasOf(m.objectName); m.schema == "" && len(schemas) > 0 && schemas[0] != catalogSchema && !d.isOverloaded(m) {
			edits = append(edits, d.qualifying(q, m, schemas[0]))
		}
	}
	return edits
}

// qualifying returns the edit that adds a schema to a name, and notes what the longer name refers to.
func (d *describer) qualifying(q *bodyQuery, m mention, schema string) pgsql.Edit {
	d.objects[objectName{m.kind, schema, m.name}] = slices.DeleteFunc(slices.Clone(d.objects[m.objectName]),
		func(o object) bool { return o.schema != schema })
	if m.kind == operatorKind {
		return q.Replace(m.token, m.end, " OPERATOR("+quote.Ident(schema)+"."+m.name+") ")
	}
	name := quote.Ident(schema) + "." + q.Slice(m.token, m.token+1)
	if q.Tokens[m.token-1].End == q.Tokens[m.token].Start {
		name = " " + name
	}
	return q.Replace(m.token, m.token+1, name)
}

const maxSpellings = 128

// spellings returns the ways to qualify a query's overloaded names, as far as its plan leaves them open.
func (d *describer) spellings(q *bodyQuery, plan string) (texts []string) {
	choices := [][]pgsql.Edit{d.certainEdits(q)}
	for _, m := range q.mentions {
		if !d.isOverloaded(m) || m.token == 0 {
			continue
		}
		schemas := d.schemasOf(m.objectName)
		var longer [][]pgsql.Edit
		for _, schema := range schemas {
			// A function may be missing from the plan because it was inlined.
			isAbsent := m.kind == operatorKind && len(schemas) > 1 && !strings.Contains(plan, "OPERATOR("+quote.Ident(schema)+"."+m.name+")")
			if schema == catalogSchema || isAbsent {
				continue
			}
			for _, edits := range choices {
				longer = append(longer, append(slices.Clip(edits), d.qualifying(q, m, schema)))
			}
		}
		choices = append(choices, longer...)
		choices = choices[:min(len(choices), maxSpellings)]
	}
	for _, edits := range choices {
		texts = append(texts, q.edited(edits))
	}
	return texts
}

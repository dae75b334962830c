package postgres

import (
	"context"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/model/sqlerr"
	"github.com/risgw/risgw/internal/model/suggest"
	"github.com/risgw/risgw/internal/syntax/pgsql"
	"github.com/risgw/risgw/internal/syntax/pgsql/quote"
)

// bodyFault returns a fault at an offset in a mapping's SQL.
func bodyFault(m *config.Mapping, offset int, cause, hint string) *config.Fault {
	at := m.BodyAt
	if at.File == "" {
		at = m.At
	} else if at.Line > 0 {
		at.Line += strings.Count(m.SQL[:min(offset, len(m.SQL))], "\n")
	}
	return at.Faultf("the SQL of the mapping %q: %s", m.Name, cause).WithHint("%s", hint)
}

// textFault restates an error of parseBody.
func textFault(m *config.Mapping, err error) *config.Fault {
	e := sqlerr.From(err)
	hint := e.Hint
	if hint == "" {
		hint = "A body is one SELECT in PostgreSQL's SQL."
	}
	return bodyFault(m, pgsql.Offset(m.SQL, e.Position), e.Message, hint)
}

// planFault explains why the source does not plan a body that it has accepted as written.
func planFault(m *config.Mapping, refusal *pgconn.PgError) *config.Fault {
	hint := refusal.Hint
	switch {
	case refusal.Code == sqlerr.InsufficientPrivilege:
		hint = grantHint
	case strings.HasPrefix(refusal.Code, "42"):
		hint = "Bodies run with pg_catalog as the search path. Write the schema of this name or, " +
			"if it is inside a function, run ALTER FUNCTION … SET search_path FROM CURRENT."
	case hint == "":
		hint = tryHint
	}
	return bodyFault(m, 0, refusal.Message, hint)
}

const (
	grantHint = "Grant the privilege to the user in the source's URL."
	tryHint   = "Try the query in psql, as the user in the source's URL."
)

// explainRefusal gives a draft the fault for which the source has refused its text.
func (d *describer) explainRefusal(ctx context.Context, dr *draft, refusal *pgconn.PgError) error {
	q := dr.written
	offset := q.Tokens[q.from].Start + pgsql.Offset(q.text(), int(refusal.Position))
	first := q.Tokens.Index(int32(offset))
	var candidates []string
	switch refusal.Code {
	case sqlerr.UndefinedTable:
		if !slices.ContainsFunc(q.mentions, func(m mention) bool { return m.kind == relationKind && m.token == first }) {
			break // It is the qualifier of a column.
		}
		if err := d.loadAllTables(ctx); err != nil {
			return err
		}
		candidates = d.allTables
	case sqlerr.UndefinedColumn:
		for _, r := range d.relationsOf(q) {
			for _, a := range r.Attributes {
				candidates = append(candidates, quote.Ident(a.Name))
			}
		}
	}
	hint := refusal.Hint
	if hint == "" && len(candidates) > 0 && first < q.to {
		last := min(q.Tokens.AfterName(first), q.to)
		hint = nearestHint(q.Slice(last-1, last), candidates)
	}
	switch {
	case hint != "":
	case refusal.Code == sqlerr.InsufficientPrivilege:
		hint = grantHint
	default:
		hint = tryHint
	}
	dr.fault = bodyFault(dr.mapping, offset, refusal.Message, hint)
	return nil
}

// nearestHint compares names without their schemas and quotes.
func nearestHint(written string, candidates []string) string {
	bare := func(name string) string { return strings.Trim(name[strings.LastIndexByte(name, '.')+1:], `"`) }
	names := make([]string, len(candidates))
	for i, candidate := range candidates {
		names[i] = bare(candidate)
	}
	if nearest, isClose := suggest.Nearest(bare(written), names); isClose {
		return "Did you mean " + candidates[slices.Index(names, nearest)] + "?"
	}
	const shown = 12
	if len(candidates) > shown {
		return "There are " + strings.Join(candidates[:shown], ", ") + " and others."
	}
	return "There are " + strings.Join(candidates, ", ") + "."
}

const allTablesQuery = `
SELECT quote_ident(nspname) || '.' || quote_ident(relname) FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
WHERE relkind IN ('r', 'p', 'v', 'm', 'f') AND nspname !~ '^(pg_|information_schema$)' AND has_any_column_privilege(c.oid, 'SELECT')
ORDER BY array_position($1::name[], nspname), nspname, relname LIMIT 5000`

func (d *describer) loadAllTables(ctx context.Context) (err error) {
	if d.allTables == nil {
		rows, _ := d.conn.Query(ctx, allTablesQuery, d.schemas)
		d.allTables, err = pgx.CollectRows(rows, pgx.RowTo[string])
	}
	return err
}

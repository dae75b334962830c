package role

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5/pgtype"
	pg "github.com/pganalyze/pg_query_go/v5"

	"github.com/risgw/risgw/federation/postgres"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/model/sqlerr"
	"github.com/risgw/risgw/internal/syntax/pgsql"
	"github.com/risgw/risgw/sparql2sql/plan"
	"github.com/risgw/risgw/sql"
)

// A hole is the place of a column or a parameter in the text of an expression.
type hole struct {
	from, to int // tokens
	value    plan.Expr
	// format surrounds the value, at %s. sqlType is the type of the whole.
	format, sqlType string
}

// verbatim returns an expression as PostgreSQL's text, which a PostgreSQL source or the site computes. The engine
// checks it. The result has the wanted type if its own is of the same family, or if text is wanted.
func (r *reader) verbatim(ctx context.Context, node *pg.Node, wanted schema.Type) (plan.Expr, error) {
	e, err := pgsql.Detach(node)
	if err != nil {
		return nil, err
	}
	t, err := traitsOf(e.Node, r.cols)
	if err != nil {
		return nil, err
	}
	holes, err := r.holesOf(e, t.collates)
	if err != nil {
		return nil, err
	}
	call := &plan.Call{}
	stub, part, start := "", "", e.Tokens[e.From].Start
	for _, h := range holes {
		between := e.Text[start:e.Tokens[h.from].Start]
		before, after, _ := strings.Cut(h.format, "%s")
		call.Parts, call.Args = append(call.Parts, part+between+before), append(call.Args, h.value)
		stub, part, start = stub+between+"(NULL::"+h.sqlType+")", after, e.Tokens[h.to-1].End
	}
	rest := strings.TrimSuffix(e.Text[start:], "\n)") + ")"
	call.Parts, stub = append(call.Parts, part+rest), stub+rest
	if e.Node.GetAConst().GetSval() != nil { // a string takes the type that it is given
		stub = "CAST(" + stub + " AS " + wanted.String() + ")"
	}
	own, err := r.typeOf(ctx, stub)
	if err != nil {
		return nil, err
	}
	if call.T = own; wanted == schema.Text || familyOf(own) == familyOf(wanted) {
		call.T = wanted
	}
	r.mayRaise = r.mayRaise || t.mayRaise || own != call.T
	r.readsSettings = r.readsSettings || t.readsSettings || own != call.T && isStyled(own)
	return converted(call, t.collates), nil
}

// converted casts a call to its type, and takes away the collation that its arguments were given.
func converted(call *plan.Call, collates bool) plan.Expr {
	if call.T == schema.Bool && len(call.Args) > 0 {
		return call
	}
	last := len(call.Parts) - 1
	call.Parts[0] = "CAST(" + call.Parts[0]
	call.Parts[last] += " AS " + call.T.String() + ")"
	if call.T == schema.Text && collates {
		call.Parts[last] += ` COLLATE "default"`
	}
	return call
}

func familyOf(t schema.Type) schema.Type {
	switch t {
	case schema.Int, schema.Numeric, schema.Float:
		return schema.Numeric
	case schema.Date, schema.Timestamp, schema.TimestampTZ:
		return schema.Timestamp
	default:
		return t
	}
}

// holesOf returns the holes in order. With collates, text is given a collation that is the same at every site.
func (r *reader) holesOf(e *pgsql.Expression, collates bool) (holes []hole, err error) {
	pgsql.Walk(e.Node, func(node any) bool {
		switch n := node.(type) {
		case *pg.ColumnRef:
			col, at := r.byName[pgsql.Names(n.Fields)[0]], e.Tokens.Index(n.Location)
			h := hole{at, at + 1, col, "(%s)", cmp.Or(r.stored[col], col.T.String())}
			if col.T == schema.Text && collates {
				h.value = plan.Unicode(col)
			} else if col.T != schema.Text { // rows that are sent to a site have the plan's type, which may be wider
				h.format = "(%s::" + h.sqlType + ")"
			}
			holes = append(holes, h)
		case *pg.SQLValueFunction:
			if at := e.Tokens.Index(n.Location); isUserName(n) {
				holes = append(holes, hole{at, at + 1, r.parameter(param{isName: true}), "((%s::text[])[1])", "text"})
			}
		case *pg.FuncCall:
			name, ok := attributeOf(n)
			if at := e.Tokens.Index(n.Location); ok {
				holes = append(holes, hole{at, e.Tokens.Closing(at+1) + 1, r.parameter(param{attribute: name}), "(%s::text[])", "text[]"})
			} else if isAttribute(n) {
				err = sqlerr.New(sqlerr.UndefinedFunction, "ris_attribute takes the name of an attribute, in single quotes")
			}
		}
		return true
	})
	slices.SortFunc(holes, func(a, b hole) int { return a.from - b.from })
	return holes, err
}

// typeOf has the engine check an expression without columns. In WHERE it refuses aggregates and functions that return sets.
func (r *reader) typeOf(ctx context.Context, stub string) (schema.Type, error) {
	if !isBuiltIn(stub) {
		return 0, sqlerr.New(sqlerr.FeatureNotSupported, "a rule may use only ris_attribute, current_user and built-in functions that compute on values")
	}
	db, err := r.engine(ctx)
	if err != nil {
		return 0, err
	}
	rows, err := db.Query(ctx, postgres.Query{SQL: "SELECT " + stub + " WHERE " + stub + " IS NULL LIMIT 0"})
	if err != nil {
		return 0, err
	}
	defer rows.Close()
	oid := rows.Fields()[0].OID
	for t := schema.Text; t <= schema.JSON; t++ {
		if t.OID() == oid {
			return t, nil
		}
	}
	narrower := map[uint32]schema.Type{pgtype.Int2OID: schema.Int, pgtype.Int4OID: schema.Int, pgtype.Float4OID: schema.Float, pgtype.JSONOID: schema.JSON}
	return narrower[oid], nil // any other is read as text
}

// isBuiltIn holds a rule to the list that a client's SQL is held to, since it must mean the same at every site.
func isBuiltIn(stub string) bool {
	statements, err := sql.Parse("SELECT " + stub + " FROM mapping.body")
	if err != nil {
		return false
	}
	query, err := statements[0].Resolve(sql.Scope{IsVirtual: func(string, string) bool { return true }})
	return err == nil && query != nil && query.Shippable(nil)
}

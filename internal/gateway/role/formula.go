package role

import (
	"context"
	"fmt"
	"slices"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v5"

	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/model/sqlerr"
	"github.com/risgw/risgw/internal/model/suggest"
	"github.com/risgw/risgw/internal/syntax/pgsql"
	"github.com/risgw/risgw/sparql2sql"
	"github.com/risgw/risgw/sparql2sql/plan"
	"github.com/risgw/risgw/sql"
)

// A formula is a condition or a mask as an expression of the plan.
type formula struct {
	key  string // the same for formulas that are alike
	expr plan.Expr
	// cols stand in expr for the body's columns refs.
	cols []*plan.Col
	refs []schema.Ref

	mayRaise, readsSettings bool
}

func (f *formula) snippet() schema.Snippet {
	return schema.Snippet{Parts: []string{f.key}, Refs: f.refs, Formula: sparql2sql.Formula{Cols: f.cols, Expr: f.expr}}
}

// onlyWhere returns a formula that is not computed for a row that fails a condition, where it could raise an error.
func (f *formula) onlyWhere(rows *formula) *formula {
	guarded := *f
	guarded.key, guarded.cols, guarded.refs = f.key+rows.key, slices.Concat(f.cols, rows.cols), slices.Concat(f.refs, rows.refs)
	guarded.expr = &plan.Call{T: f.expr.Type(), Parts: []string{"CASE WHEN ", " THEN ", " END"}, Args: []plan.Expr{rows.expr, f.expr}}
	return &guarded
}

// A reader turns one expression into a formula.
type reader struct {
	*applier
	*formula
	byName map[string]*plan.Col
	stored map[*plan.Col]string // the SQL type of each, which may be narrower than the plan's
}

// condition returns the formula of "rows".
func (a *applier) condition(ctx context.Context, text string, body *schema.Body) (*formula, error) {
	return a.read("rows", text, body, func(r *reader, node *pg.Node) (plan.Expr, error) { return r.predicate(ctx, node) })
}

// value returns the formula of a mask. It has the wanted type if PostgreSQL would store it in such a column.
func (a *applier) value(ctx context.Context, text string, body *schema.Body, wanted schema.Type) (*formula, error) {
	return a.read(wanted.String(), text, body, func(r *reader, node *pg.Node) (plan.Expr, error) {
		if node.GetAConst().GetIsnull() {
			return plan.Null(wanted), nil
		}
		if lifted, ok := r.lift(node, wanted); ok {
			return lifted, nil
		}
		return r.verbatim(ctx, node, wanted)
	})
}

// read resolves an expression's columns, and makes its formula unless one like it is known.
func (a *applier) read(purpose, text string, body *schema.Body, build func(*reader, *pg.Node) (plan.Expr, error)) (*formula, error) {
	parsed, err := pgsql.ParseExpression(text)
	if err != nil {
		return nil, err
	}
	r := &reader{applier: a, formula: &formula{key: fmt.Sprintf("%s %q", purpose, text)}, byName: map[string]*plan.Col{}, stored: map[*plan.Col]string{}}
	pgsql.Walk(parsed.Node, func(node any) bool {
		if err == nil {
			err = r.resolve(node, body)
		}
		return err == nil
	})
	if err != nil {
		return nil, err
	}
	if known := a.formulas[r.key]; known != nil {
		alike := *known
		alike.refs = r.refs
		return &alike, nil
	}
	if r.expr, err = build(r, parsed.Node); err != nil {
		return nil, err
	}
	a.formulas[r.key] = r.formula
	return r.formula, nil
}

// resolve notes a column, and refuses what no rule may hold.
func (r *reader) resolve(node any, body *schema.Body) error {
	switch n := node.(type) {
	case *pg.SubLink:
		return sqlerr.New(sqlerr.FeatureNotSupported, "a rule cannot hold a subquery").WithHint("Join in the mapping's body, and use that column here.")
	case *pg.ParamRef:
		return sqlerr.New(sqlerr.FeatureNotSupported, "a rule cannot hold a parameter").WithHint("Use ris_attribute('NAME').")
	case *pg.ColumnRef:
		names := pgsql.Names(n.Fields)
		if len(names) != 1 || names[0] == "" {
			return sqlerr.New(sqlerr.UndefinedColumn, "a rule names a column of the body without a qualifier")
		}
		if r.byName[names[0]] != nil {
			return nil
		}
		output, err := findColumn(body, names[0])
		if err != nil {
			return err
		}
		column := body.Column(output.Ref)
		col := &plan.Col{Name: column.Name, T: column.Type}
		r.byName[names[0]], r.stored[col] = col, column.Stored
		r.cols, r.refs = append(r.cols, col), append(r.refs, output.Ref)
		r.key += fmt.Sprint(" ", column.Type, column.Stored)
	}
	return nil
}

// findColumn goes by the exact name, and failing that by the one name that differs only in letter case.
func findColumn(body *schema.Body, name string) (schema.Output, error) {
	var names []string
	for _, output := range body.Columns {
		names = append(names, output.Name)
	}
	for _, isSame := range []func(a, b string) bool{func(a, b string) bool { return a == b }, strings.EqualFold} {
		found := slices.DeleteFunc(slices.Clone(body.Columns), func(c schema.Output) bool { return !isSame(c.Name, name) })
		if len(found) == 0 {
			continue
		}
		if slices.ContainsFunc(found, func(c schema.Output) bool { return c.Name != found[0].Name || !areEqual(body, c.Ref, found[0].Ref) }) {
			return schema.Output{}, sqlerr.New(sqlerr.DuplicateAlias, "the body has two columns called %q", name).WithHint("Give one of them another name with AS.")
		}
		return found[0], nil
	}
	missing := sqlerr.New(sqlerr.UndefinedColumn, "the body has no column %q", name)
	if nearest, isClose := suggest.Nearest(name, names); isClose {
		return schema.Output{}, missing.WithHint("Did you mean %q?", nearest)
	}
	return schema.Output{}, missing.WithHint(`A rule sees the columns that the body selects, or that the mapping lists under "columns".`)
}

func areEqual(body *schema.Body, a, b schema.Ref) bool {
	return a == b || slices.Contains(body.Joins, [2]schema.Ref{a, b}) || slices.Contains(body.Joins, [2]schema.Ref{b, a})
}

// column returns the column that a node is, or nil.
func (r *reader) column(node *pg.Node) *plan.Col {
	if ref := node.GetColumnRef(); ref != nil {
		return r.byName[pgsql.Names(ref.Fields)[0]]
	}
	return nil
}

// predicate returns an expression that is true exactly where a condition is. Each operand of AND and OR
// takes the best form that it can, so that one which only PostgreSQL knows keeps no other from a source.
func (r *reader) predicate(ctx context.Context, node *pg.Node) (plan.Expr, error) {
	if logic := node.GetBoolExpr(); logic != nil && logic.Boolop != pg.BoolExprType_NOT_EXPR {
		operands := make([]plan.Expr, len(logic.Args))
		for i, arg := range logic.Args {
			var err error
			if operands[i], err = r.predicate(ctx, arg); err != nil {
				return nil, err
			}
		}
		if logic.Boolop == pg.BoolExprType_AND_EXPR {
			return plan.And(operands...), nil
		}
		return plan.Or(operands...), nil
	}
	if test, ok := r.membership(node); ok {
		return test, nil
	}
	if lifted, ok := r.lift(node, schema.Bool); ok {
		return lifted, nil
	}
	test, err := r.verbatim(ctx, node, schema.Bool)
	if err == nil && test.Type() != schema.Bool {
		return nil, sqlerr.New(sqlerr.DatatypeMismatch, "a condition must be of type boolean, not %s", test.Type())
	}
	return test, err
}

// lift returns a node in the plan's own operators, which every source may be offered.
func (r *reader) lift(node *pg.Node, wanted schema.Type) (plan.Expr, bool) {
	lifted, ok := sql.LiftExpression(node, wanted, func(part *pg.Node) plan.Expr {
		if col := r.column(part); col != nil {
			return col
		}
		return nil
	})
	if !ok || lifted.Type() != wanted || plan.IsVolatile(lifted) {
		return nil, false
	}
	r.mayRaise = r.mayRaise || plan.CanRaise(lifted)
	return lifted, true
}

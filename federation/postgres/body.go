package postgres

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v5"

	"github.com/risgw/risgw/internal/model/sqlerr"
	"github.com/risgw/risgw/internal/syntax/pgsql"
)

// bodyQuery is a SELECT that only reads: a mapping's body or a view's definition.
type bodyQuery struct {
	*pgsql.Script
	root     *pg.SelectStmt
	from, to int // its tokens
	mentions []mention
}

// mention is a use of a name that the catalog resolves.
type mention struct {
	objectName
	// token is the first of the name, and end the one after an operator. Both are 0
	// where the syntax only implies the name, as IN implies =.
	token, end int
}

func (q *bodyQuery) text() string { return q.Slice(q.from, q.to) }

// parseBody's error is a *sqlerr.Error.
func parseBody(text string) (*bodyQuery, error) {
	script, err := pgsql.Parse(text)
	if err != nil {
		return nil, err
	}
	refuse := func(offset int, cause string) error {
		return sqlerr.New(sqlerr.FeatureNotSupported, "%s", cause).At(pgsql.Position(text, offset)).
			WithHint("A body is a single SELECT that only reads.")
	}
	if len(script.Statements) == 0 {
		return nil, refuse(0, "it is empty")
	}
	last := script.Statements[len(script.Statements)-1]
	q := &bodyQuery{Script: script, root: last.Stmt.GetSelectStmt()}
	q.from, q.to = script.Range(last)
	start := script.Tokens[q.from].Start
	switch {
	case len(script.Statements) > 1:
		return nil, refuse(start, "it has more than one statement")
	case q.root == nil:
		return nil, refuse(start, "it is not a SELECT")
	}
	pgsql.Walk(q.root, func(node any) bool {
		switch n := node.(type) {
		case *pg.InsertStmt, *pg.UpdateStmt, *pg.DeleteStmt, *pg.MergeStmt, *pg.IntoClause:
			err = refuse(start, "it writes to a table")
		case *pg.LockingClause:
			err = refuse(start, "it locks rows")
		case *pg.ParamRef:
			err = refuse(int(n.Location), "it has a parameter")
		}
		return err == nil
	})
	if err != nil {
		return nil, err
	}
	q.findMentions(q.root, nil)
	return q, nil
}

// findMentions takes the names of the common table expressions that node can see.
func (q *bodyQuery) findMentions(node any, ctes []string) {
	switch n := node.(type) {
	case *pg.SelectStmt:
		ctes = q.findMentionsInWith(n.WithClause, ctes)
	case *pg.WithClause:
		return
	case *pg.RangeVar:
		if n.Schemaname != "" || !slices.Contains(ctes, n.Relname) {
			q.mentions = append(q.mentions, mention{objectName: tableName(n), token: q.Tokens.Index(n.Location)})
		}
	case *pg.FuncCall:
		q.mention(functionKind, n.Funcname, q.Tokens.Index(n.Location), 0)
	case *pg.RangeTableSample:
		q.mention(functionKind, n.Method, q.Tokens.Index(n.Location), 0)
	case *pg.TypeName:
		q.mention(typeKind, n.Names, q.Tokens.Index(n.Location), 0)
	case *pg.CollateClause:
		q.mention(collationKind, n.Collname, q.Tokens.Index(n.Location)+1, 0)
	case *pg.A_Expr:
		q.mentionOperator(n)
	case *pg.SubLink:
		q.imply("=")
		q.mention(operatorKind, n.OperName, 0, 0)
	case *pg.SortBy:
		q.mention(operatorKind, n.UseOp, 0, 0)
	case *pg.CaseExpr, *pg.JoinExpr:
		q.imply("=")
	}
	pgsql.Children(node, func(child any) { q.findMentions(child, ctes) })
}

func (q *bodyQuery) findMentionsInWith(with *pg.WithClause, ctes []string) []string {
	outer := len(ctes)
	for _, item := range with.GetCtes() {
		ctes = append(slices.Clip(ctes), item.GetCommonTableExpr().Ctename)
	}
	for i, item := range with.GetCtes() {
		if with.Recursive {
			q.findMentions(item.GetCommonTableExpr(), ctes)
		} else {
			q.findMentions(item.GetCommonTableExpr(), ctes[:outer+i])
		}
	}
	return ctes
}

func tableName(n *pg.RangeVar) objectName { return objectName{relationKind, n.Schemaname, n.Relname} }

func dottedName(kind objectKind, parts []*pg.Node) objectName {
	names := append([]string{""}, pgsql.Names(parts)...)
	return objectName{kind, names[len(names)-2], names[len(names)-1]}
}

func (q *bodyQuery) mention(kind objectKind, parts []*pg.Node, token, end int) {
	if len(parts) > 0 {
		q.mentions = append(q.mentions, mention{dottedName(kind, parts), token, end})
	}
}

func (q *bodyQuery) imply(operators ...string) {
	for _, operator := range operators {
		q.mentions = append(q.mentions, mention{objectName: objectName{kind: operatorKind, name: operator}})
	}
}

func (q *bodyQuery) mentionOperator(n *pg.A_Expr) {
	token := q.Tokens.Index(n.Location)
	switch n.Kind {
	case pg.A_Expr_Kind_AEXPR_OP, pg.A_Expr_Kind_AEXPR_OP_ANY, pg.A_Expr_Kind_AEXPR_OP_ALL,
		pg.A_Expr_Kind_AEXPR_LIKE, pg.A_Expr_Kind_AEXPR_ILIKE:
		end := token + 1
		switch q.Tokens.Kind(token) {
		case pg.Token_NOT:
			end++
		case pg.Token_OPERATOR:
			end = q.Tokens.Closing(end) + 1
		}
		q.mention(operatorKind, n.Name, token, end)
	case pg.A_Expr_Kind_AEXPR_BETWEEN, pg.A_Expr_Kind_AEXPR_NOT_BETWEEN,
		pg.A_Expr_Kind_AEXPR_BETWEEN_SYM, pg.A_Expr_Kind_AEXPR_NOT_BETWEEN_SYM:
		q.imply("<", "<=", ">", ">=")
	default:
		q.mention(operatorKind, n.Name, 0, 0)
	}
}

// containsNode reports whether some node in a tree passes a test.
func containsNode(tree any, test func(node any) bool) bool {
	found := false
	pgsql.Walk(tree, func(node any) bool {
		found = found || test(node)
		return !found
	})
	return found
}

func isNode[T any](node any) bool {
	_, ok := node.(T)
	return ok
}

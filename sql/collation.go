package sql

import (
	"slices"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v5"

	"github.com/risgw/risgw/internal/syntax/pgsql"
)

// textKind says which collation a value has. A plan can give virtual columns a collation, and
// PostgreSQL passes that on to the text made from them. Other text has the database's default.
type textKind uint8

const (
	ownText     textKind = iota // it may have the default collation
	untypedText                 // a literal or a parameter, which takes its type from what it meets
	notText
	virtualText // it has the collation of a virtual column, or one that the statement names
)

// commonKind returns the kind of values that PostgreSQL brings to one type.
func commonKind(kinds ...textKind) textKind {
	for _, kind := range []textKind{virtualText, ownText, notText} {
		if slices.Contains(kinds, kind) {
			return kind
		}
	}
	return untypedText
}

// madeText returns the kind of text that is made from some values.
func madeText(kinds ...textKind) textKind {
	if slices.Contains(kinds, virtualText) {
		return virtualText
	}
	return ownText
}

func castKind(t *pg.TypeName, from textKind) textKind {
	name := pgsql.BuiltinName(t.Names)
	_, isKnown := allowedTypes[name]
	switch {
	case name == "text" || name == "varchar" || name == "bpchar":
		return madeText(from)
	case !isKnown || name == "unknown" || strings.HasPrefix(name, "json"): // jsonb orders its strings by the default.
		return ownText
	}
	return notText
}

// collate notes that values are ordered among each other.
func (b *binder) collate(kinds ...textKind) {
	if !slices.Contains(kinds, notText) && !slices.Contains(kinds, virtualText) {
		b.CollatesOwnText = true
	}
}

// classify notes that a function or an operator reads the character classes of its arguments.
func (b *binder) classify(kinds ...textKind) {
	b.ChangesCase = true
	b.CollatesOwnText = b.CollatesOwnText || madeText(kinds...) == ownText
}

var (
	orderingOperators = setOf(`< <= > >=`)
	patternOperators  = setOf(`~ !~ ~* !~* ~~* !~~*`)
	jsonOperators     = setOf(`-> ->> #> #>> #-`)
	orderingFunctions = setOf(`max min width_bucket`)
	caseFunctions     = setOf(`initcap lower upper`)
)

// expression binds an expression, which may be nil. Every column in it counts as used.
func (b *binder) expression(node any, here *level) textKind {
	if wrapped, ok := node.(*pg.Node); ok {
		node = pgsql.Unwrap(wrapped)
	}
	switch n := node.(type) {
	case nil:
		return untypedText
	case *pg.ColumnRef:
		c := b.reference(n, here)
		b.use(c)
		if c.text == untypedText { // A column of literals has become text.
			return ownText
		}
		return c.text
	case *pg.A_Const:
		if n.Isnull || n.GetSval() != nil {
			return untypedText
		}
		return notText
	case *pg.ParamRef:
		return untypedText
	case *pg.TypeCast:
		return castKind(n.TypeName, b.expression(n.Arg, here))
	case *pg.A_Expr:
		return b.operation(n, here)
	case *pg.FuncCall:
		return b.call(n, here)
	case *pg.SubLink:
		return b.subquery(n, here)
	case *pg.SelectStmt:
		b.use(b.selection(n, here).columns...)
		return ownText
	case *pg.CaseWhen:
		b.expression(n.Expr, here)
		return b.expression(n.Result, here)
	case *pg.CaseExpr:
		b.expression(n.Arg, here)
		return typed(commonKind(append(b.expressions(n.Args, here), b.expression(n.Defresult, here))...))
	}
	return b.compound(node, here)
}

// typed returns the kind of a value that can no longer take another's type.
func typed(kind textKind) textKind {
	if kind == untypedText {
		return ownText
	}
	return kind
}

// compound binds a node whose kind follows from those of all its children.
func (b *binder) compound(node any, here *level) textKind {
	var kinds []textKind
	pgsql.Children(node, func(child any) { kinds = append(kinds, b.expression(child, here)) })
	switch n := node.(type) {
	case *pg.BoolExpr, *pg.NullTest, *pg.BooleanTest, *pg.GroupingFunc, *pg.SQLValueFunction:
		return notText
	case *pg.MinMaxExpr, *pg.SortBy:
		b.collate(kinds...)
		return typed(commonKind(kinds...))
	case *pg.CoalesceExpr, *pg.A_ArrayExpr, *pg.NamedArgExpr:
		return typed(commonKind(kinds...))
	case *pg.CollateClause:
		b.namesCollation = true
		if kinds[0] != notText && allowedCollations[pgsql.BuiltinName(n.Collname)] {
			return virtualText
		}
	case *pg.A_Indirection:
		if !slices.ContainsFunc(n.Indirection, func(i *pg.Node) bool { return i.GetAIndices() == nil }) {
			return typed(kinds[0])
		}
		b.hiddenCalls(pgsql.Names(n.Indirection))
	}
	return ownText
}

// hiddenCalls allows for fields that are functions, as in (x).upper.
func (b *binder) hiddenCalls(fields []string) {
	if slices.ContainsFunc(fields, isAllowedFunction) {
		b.classify(ownText)
	}
}

func (b *binder) expressions(nodes []*pg.Node, here *level) []textKind {
	kinds := make([]textKind, len(nodes))
	for i, n := range nodes {
		kinds[i] = b.expression(n, here)
	}
	return kinds
}

// compare notes what an operator does with text.
func (b *binder) compare(operator string, left, right textKind) {
	switch {
	case orderingOperators[operator]:
		b.collate(left, right)
	case patternOperators[operator] && left != notText && right != notText:
		b.classify(left, right)
	}
}

func (b *binder) operation(n *pg.A_Expr, here *level) textKind {
	operator := pgsql.BuiltinName(n.Name)
	left := b.expression(n.Lexpr, here)
	if list := n.Rexpr.GetList(); list != nil {
		for _, right := range b.expressions(list.Items, here) {
			if isBetween(n) {
				b.collate(left, right)
			}
		}
		return notText
	}
	right := b.expression(n.Rexpr, here)
	b.compare(operator, left, right)
	switch {
	case n.Kind == pg.A_Expr_Kind_AEXPR_NULLIF:
		return typed(commonKind(left, right))
	case operator == "||":
		return madeText(left, right)
	case operator == "@?" || jsonOperators[operator] || operator == "-" && left == ownText || !allowedOperators[operator]:
		b.CollatesOwnText = b.CollatesOwnText || operator == "@?"
		return ownText
	}
	return notText
}

func (b *binder) call(n *pg.FuncCall, here *level) textKind {
	name := pgsql.BuiltinName(n.Funcname)
	args := b.expressions(n.Args, here)
	if sorted := b.expressions(n.AggOrder, here); n.AggWithinGroup {
		args = sorted
	}
	b.expression(n.AggFilter, here)
	b.noteDistinctCount(n, here)
	b.noteSortedArguments(n, here)
	if n.Over != nil {
		here.hasWindow = true
		b.compound(n.Over, here)
	}
	switch {
	case len(args) == 0:
	case strings.HasPrefix(name, "regexp_"), caseFunctions[name] && args[0] != notText,
		name == "substring" && len(args) > 1 && args[1] != notText:
		b.classify(args...)
	case strings.HasPrefix(name, "jsonb_path_"): // like_regex uses the default collation.
		b.classify(ownText)
	case orderingFunctions[name], n.AggDistinct && name != "count": // An aggregate sorts to find distinct values.
		b.collate(args[0])
	}
	switch allowedFunctions[name].result {
	case plainResult:
		return notText
	case textResult:
		return madeText(args...)
	case mirrorResult:
		if len(args) > 0 && (args[0] == virtualText || !slices.ContainsFunc(args, func(k textKind) bool { return k != notText })) {
			return args[0]
		}
	}
	return ownText
}

func (b *binder) subquery(n *pg.SubLink, here *level) textKind {
	t := b.correlated(n.Subselect.GetSelectStmt(), here, !isIn(n) && n.SubLinkType != pg.SubLinkType_EXISTS_SUBLINK)
	if b.subqueries[n] = t; n.SubLinkType == pg.SubLinkType_EXISTS_SUBLINK {
		return notText
	}
	b.use(t.columns...)
	kind := ownText
	if len(t.columns) == 1 && !t.isOpen {
		kind = typed(t.columns[0].text)
	}
	if n.Testexpr == nil {
		return kind
	}
	b.compare(pgsql.BuiltinName(n.OperName), b.expression(n.Testexpr, here), kind)
	return notText
}

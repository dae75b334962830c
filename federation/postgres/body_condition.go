package postgres

import (
	"slices"
	"strconv"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v5"

	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/syntax/pgsql"
)

// restrict sorts the conjuncts of a WHERE or an ON, which may be nil, into Joins, Equals and Where.
func (o *outline) restrict(clause *pg.Node, scope fromScope) {
	conjuncts := pgsql.Conjuncts(clause)
	if len(conjuncts) == 0 {
		return
	}
	spans := o.query.conjunctSpans(clause)
	for i, conjunct := range conjuncts {
		if !o.absorb(conjunct, scope) && (len(spans) != len(conjuncts) || !o.addSnippet(conjunct, spans[i], scope)) {
			o.isExact = false
		}
	}
}

// absorb notes what a condition says, and reports whether that is all of it.
func (o *outline) absorb(n *pg.Node, scope fromScope) bool {
	if test := n.GetNullTest(); test.GetNulltesttype() == pg.NullTestType_IS_NOT_NULL {
		c := scope.resolve(test.Arg)
		if !c.isStored {
			return false
		}
		o.notNull = append(o.notNull, c.Ref)
		// A row that is not NULL may still fail the test, by holding one.
		return o.Column(c.Ref).NotNull && o.Column(c.Ref).Read == ""
	}
	if not := n.GetBoolExpr(); not.GetBoolop() == pg.BoolExprType_NOT_EXPR {
		return o.addEqual(scope.resolve(not.Args[0]), "false")
	}
	e := n.GetAExpr()
	if e.GetKind() != pg.A_Expr_Kind_AEXPR_OP || pgsql.BuiltinName(e.Name) != "=" {
		return o.addEqual(scope.resolve(n), "true")
	}
	left, right := scope.resolve(e.Lexpr), scope.resolve(e.Rexpr)
	return o.equate(left, right) || o.compare(left, e.Rexpr.GetAConst()) || o.compare(right, e.Lexpr.GetAConst())
}

func (o *outline) equate(a, b boundColumn) bool {
	if !a.isStored || !b.isStored || a.Ref == b.Ref || !areJoinable(o.Column(a.Ref), o.Column(b.Ref)) {
		return false
	}
	o.Joins, o.notNull = append(o.Joins, [2]schema.Ref{a.Ref, b.Ref}), append(o.notNull, a.Ref, b.Ref)
	return true
}

func (o *outline) compare(c boundColumn, constant *pg.A_Const) bool {
	var text string
	switch value := constant.GetVal().(type) {
	case *pg.A_Const_Ival:
		text = strconv.Itoa(int(value.Ival.Ival))
	case *pg.A_Const_Fval:
		text = value.Fval.Fval
	case *pg.A_Const_Sval:
		text = value.Sval.Sval
	case *pg.A_Const_Boolval:
		text = strconv.FormatBool(value.Boolval.Boolval)
	default:
		return false
	}
	if !o.addEqual(c, text) {
		return false
	}
	tokens := o.query.Tokens
	if token := tokens.Index(constant.Location); isConstantToken(tokens[token]) {
		earlier := slices.DeleteFunc(slices.Clone(tokens[:token]), func(t pgsql.Token) bool { return !isConstantToken(t) })
		o.equalAt[len(earlier)] = len(o.Equals) - 1
	}
	return true
}

func (o *outline) addEqual(c boundColumn, text string) bool {
	if !c.isStored {
		return false
	}
	value, ok := canonicalValue(o.Column(c.Ref), text)
	if ok {
		o.Equals, o.notNull = append(o.Equals, schema.Equal{Ref: c.Ref, Value: value}), append(o.notNull, c.Ref)
	}
	return ok
}

// canonicalValue returns the Value of an Equal, if a column and a constant's text can make one.
func canonicalValue(c schema.Column, text string) (string, bool) {
	switch {
	case c.Read != "":
		return "", false
	case c.Type == schema.Int:
		n, err := strconv.ParseInt(text, 10, 64)
		return strconv.FormatInt(n, 10), err == nil
	case c.Type == schema.Bool:
		return text, text == "true" || text == "false"
	}
	return text, c.Type == schema.Text
}

func (o *outline) addSnippet(n *pg.Node, span [2]int, scope fromScope) bool {
	var refs []*pg.ColumnRef
	pgsql.Walk(n, func(node any) bool {
		if ref, ok := node.(*pg.ColumnRef); ok {
			refs = append(refs, ref)
		}
		return true
	})
	slices.SortFunc(refs, func(a, b *pg.ColumnRef) int { return int(a.Location - b.Location) })
	q := o.query
	var snippet schema.Snippet
	start := q.Tokens[span[0]].Start
	for _, ref := range refs {
		c := scope.resolveRef(ref)
		first := q.Tokens.Index(ref.Location)
		end := q.Tokens.AfterName(first)
		if !c.isStored || int(ref.Location) < start || end > span[1] || end-first != 2*len(ref.Fields)-1 {
			return false
		}
		snippet.Parts, snippet.Refs = append(snippet.Parts, q.Text[start:ref.Location]), append(snippet.Refs, c.Ref)
		start = q.Tokens[end-1].End
	}
	snippet.Parts = append(snippet.Parts, q.Text[start:q.Tokens[span[1]-1].End])
	padParts(snippet.Parts)
	o.Where = append(o.Where, snippet)
	return true
}

// padParts brackets a snippet, and keeps its words apart from the columns, which may have been quoted.
func padParts(parts []string) {
	last := len(parts) - 1
	for i, part := range parts {
		if i > 0 && part != "" && !strings.ContainsAny(part[:1], " \n),:[") {
			parts[i] = " " + parts[i]
		}
		if i < last && part != "" && !strings.ContainsAny(part[len(part)-1:], " \n(") {
			parts[i] += " "
		}
	}
	parts[0] = "(" + parts[0]
	parts[last] += ")"
}

// clauseEnds are the tokens that can follow a WHERE or the ON of an inner join.
var clauseEnds = []pg.Token{
	pgsql.Comma, pgsql.Semicolon, pg.Token_JOIN, pg.Token_INNER_P, pg.Token_CROSS, pg.Token_NATURAL, pg.Token_ON, pg.Token_USING,
	pg.Token_WHERE, pg.Token_GROUP_P, pg.Token_HAVING, pg.Token_WINDOW, pg.Token_ORDER, pg.Token_LIMIT, pg.Token_OFFSET, pg.Token_FETCH,
}

// conjunctSpans returns the tokens of each conjunct of a clause, or nil if it has a subquery.
// The tree knows where some nodes start, and not where any ends.
func (q *bodyQuery) conjunctSpans(clause *pg.Node) [][2]int {
	from := 0
	hasPlace := containsNode(clause, func(node any) bool {
		if n, ok := node.(interface{ GetLocation() int32 }); ok && n.GetLocation() > 0 {
			from = q.Tokens.Index(n.GetLocation())
		}
		return from > 0
	})
	if !hasPlace || containsNode(clause, isNode[*pg.SubLink]) {
		return nil
	}
	for from > 0 && q.Tokens.Kind(from-1) != pg.Token_WHERE && q.Tokens.Kind(from-1) != pg.Token_ON {
		from--
	}
	return splitAtAnd(q.Tokens, from, q.Tokens.Find(from, clauseEnds...))
}

func splitAtAnd(tokens pgsql.Tokens, from, to int) (spans [][2]int) {
	for tokens.Kind(from) == pgsql.Open && tokens.Closing(from) == to-1 {
		from, to = from+1, to-1
	}
	var ands []int
	betweens, cases := 0, 0
	for i := from; i < to; i++ {
		switch kind := tokens[i].Kind; {
		case kind == pgsql.Open || kind == pgsql.OpenBracket:
			i = tokens.Closing(i)
		case kind == pg.Token_CASE:
			cases++
		case kind == pg.Token_END_P:
			cases--
		case cases > 0:
		case kind == pg.Token_OR:
			return [][2]int{{from, to}}
		case kind == pg.Token_BETWEEN:
			betweens++
		case kind == pg.Token_AND && betweens > 0:
			betweens--
		case kind == pg.Token_AND:
			ands = append(ands, i)
		}
	}
	if len(ands) == 0 {
		return [][2]int{{from, to}}
	}
	for _, end := range append(ands, to) {
		spans, from = append(spans, splitAtAnd(tokens, from, end)...), end+1
	}
	return spans
}

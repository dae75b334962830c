package sql

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v5"

	"github.com/risgw/risgw/internal/syntax/pgsql"
)

// A span is the tokens from one up to another. The parser says only where a node starts, so its end must be found.
type span struct{ from, to int }

func (q *Query) tokens() pgsql.Tokens { return q.core.script.Tokens }

func (q *Query) nameSpan(ref *pg.ColumnRef) span {
	from := q.tokens().Index(ref.Location)
	return span{from, q.tokens().AfterName(from)}
}

func (q *Query) isInBrackets(s span) bool { return q.tokens().Kind(s.from-1) == pgsql.Open }

// afterConjunct lists all that can follow a conjunct of WHERE or ON.
var afterConjunct = []pg.Token{
	pg.Token_AND, pgsql.Close, pgsql.Comma, pgsql.Semicolon,
	pg.Token_JOIN, pg.Token_INNER_P, pg.Token_LEFT, pg.Token_RIGHT, pg.Token_FULL, pg.Token_CROSS, pg.Token_NATURAL, pg.Token_ON, pg.Token_USING,
	pg.Token_WHERE, pg.Token_GROUP_P, pg.Token_HAVING, pg.Token_WINDOW, pg.Token_ORDER, pg.Token_LIMIT, pg.Token_OFFSET, pg.Token_FETCH,
	pg.Token_FOR, pg.Token_UNION, pg.Token_INTERSECT, pg.Token_EXCEPT, pg.Token_RETURNING,
}

// comparisonSpan returns the tokens of a conjunct that compares a column with operands.
func (q *Query) comparisonSpan(conjunct *pg.Node) span {
	tokens := q.tokens()
	first, last := len(tokens), 0
	pgsql.Walk(conjunct, func(node any) bool {
		if n, ok := node.(interface{ GetLocation() int32 }); ok && n.GetLocation() > 0 {
			at := tokens.Index(n.GetLocation())
			first, last = min(first, at), max(last, at)
		}
		return true
	})
	// Brackets around its first part open before any node starts.
	to, depth, least := first, 0, 0
	for ; to < q.core.to && (to <= last || depth > least || !slices.Contains(afterConjunct, tokens.Kind(to))); to++ {
		switch tokens.Kind(to) {
		case pgsql.Open, pgsql.OpenBracket:
			depth++
		case pgsql.Close, pgsql.CloseBracket:
			depth--
		default:
		}
		least = min(least, depth)
	}
	return span{first + least, to}
}

// afterTarget returns the token after an item of the select list of a SELECT that has a FROM.
func (q *Query) afterTarget(target *pg.ResTarget) int {
	tokens := q.tokens()
	for at := tokens.Index(target.Location); ; at++ {
		at = tokens.Find(at, pgsql.Comma, pg.Token_FROM, pg.Token_INTO)
		isName := tokens.Kind(at-1) == pg.Token_AS && tokens.Kind(at-2) != pg.Token_AS
		isOperator := tokens.Kind(at) == pg.Token_FROM && tokens.Kind(at-1) == pg.Token_DISTINCT &&
			(tokens.Kind(at-2) == pg.Token_IS || tokens.Kind(at-2) == pg.Token_NOT)
		if !isName && !isOperator {
			return at
		}
	}
}

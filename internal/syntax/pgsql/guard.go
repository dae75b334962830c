package pgsql

import (
	"strings"
	"unicode/utf8"

	pg "github.com/pganalyze/pg_query_go/v5"

	"github.com/risgw/risgw/internal/model/sqlerr"
)

// The limits on one text.
const (
	MaxBytes  = 2 << 20
	MaxTokens = 500_000
	// MaxDepth bounds the brackets, operators, joins and set operations on one path through a statement.
	MaxDepth = 2000
)

func checkText(text string) error {
	switch {
	case len(text) > MaxBytes:
		return sqlerr.New(sqlerr.ProgramLimitExceeded, "the SQL text has %d bytes, and the limit is %d", len(text), MaxBytes).
			WithHint("Pass long values and lists as parameters.")
	case !utf8.ValidString(text) || strings.IndexByte(text, 0) >= 0:
		return sqlerr.New(sqlerr.CharacterNotInRepertoire, `invalid byte sequence for encoding "UTF8"`)
	}
	return nil
}

func tooDeep() *sqlerr.Error {
	return sqlerr.New(sqlerr.StatementTooComplex, "the statement nests or chains more than %d operations", MaxDepth).
		WithHint("Write long chains as lists: IN, VALUES or concat().")
}

// level measures the inside of one pair of brackets or one CASE. Its depth is
// never less than that of the tree, up to a constant factor: an operator or a
// keyword adds at most one node above all else in its expression.
type level struct {
	isCase   bool
	links    int // joins and set operations, which chain across commas
	between  int // BETWEENs that still wait for their AND
	chain    int // operators and keywords in the current expression
	signs    int // those of them that are operators
	inner    int // the deepest level within the current expression
	finished int // the deepest expression before it
}

func (l *level) depth() int { return l.links + max(l.finished, l.chain+l.inner) }

func (l *level) endExpression() {
	l.finished, l.chain, l.signs, l.inner = max(l.finished, l.chain+l.inner), 0, 0, 0
}

// gauge is the stack of open levels.
type gauge []level

func (g *gauge) top() *level { return &(*g)[len(*g)-1] }

func (g *gauge) pop() {
	depth := g.top().depth() + 2
	*g = (*g)[:len(*g)-1]
	g.top().inner = max(g.top().inner, depth)
}

// leaveCases ends the levels that were opened by a column label spelled "case".
func (g *gauge) leaveCases() {
	for g.top().isCase {
		g.pop()
	}
}

func (g *gauge) read(kind pg.Token) {
	switch top := g.top(); kind {
	case pg.Token_IDENT, pg.Token_UIDENT, pg.Token_SCONST, pg.Token_ICONST, pg.Token_FCONST, pg.Token_PARAM, Dot:
	case Open, OpenBracket, pg.Token_CASE:
		*g = append(*g, level{isCase: kind == pg.Token_CASE})
	case pg.Token_END_P:
		if top.isCase {
			g.pop()
		}
	case Close, CloseBracket:
		if g.leaveCases(); len(*g) > 1 {
			g.pop()
		}
	case pg.Token_UNION, pg.Token_INTERSECT, pg.Token_EXCEPT, pg.Token_JOIN:
		g.leaveCases()
		g.top().endExpression()
		g.top().links++
	case Semicolon:
		if g.leaveCases(); len(*g) == 1 {
			*g.top() = level{}
		}
	case pg.Token_BETWEEN:
		top.between++
		top.chain++
	case pg.Token_AND:
		if top.between > 0 {
			top.between--
		} else {
			top.endExpression()
		}
	case Comma, pg.Token_OR, pg.Token_WHEN:
		top.endExpression()
	case pg.Token_Op, pg.Token_TYPECAST, pg.Token_ASCII_37, pg.Token_ASCII_42, pg.Token_ASCII_43, pg.Token_ASCII_45, pg.Token_ASCII_47, pg.Token_ASCII_94:
		top.chain++
		top.signs++
	default:
		top.chain++
	}
}

// Extent is how far a text goes towards the limits that a user can lower.
type Extent struct {
	Nesting int // brackets and CASEs inside each other
	Chain   int // operators, or joins and set operations, in a row
}

func checkTokens(text string, tokens Tokens) (extent Extent, err error) {
	if len(tokens) > MaxTokens {
		return extent, sqlerr.New(sqlerr.ProgramLimitExceeded, "the SQL text has %d tokens, and the limit is %d", len(tokens), MaxTokens).
			WithHint("Pass long lists as array parameters.")
	}
	g := gauge{{}}
	for _, t := range tokens {
		if g.read(t.Kind); g.top().depth()+2*(len(g)-1) > MaxDepth {
			return extent, tooDeep().At(Position(text, t.Start))
		}
		extent = Extent{max(extent.Nesting, len(g)-1), max(extent.Chain, g.top().signs, g.top().links)}
	}
	return extent, nil
}

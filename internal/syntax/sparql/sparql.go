// Package sparql parses SPARQL 1.1 queries and translates them to the algebra,
// as section 18.2 of the specification says.
//
// It bounds the size of the text and the height of the tree, so code that
// recurses over a parsed query needs no guard of its own.
package sparql

import (
	"cmp"
	"fmt"
	"maps"
	"strings"

	"github.com/risgw/risgw/internal/model/algebra"
	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/model/sqlerr"
)

// Options hold what a query may use without declaring it.
type Options struct {
	Prefixes rdf.Prefixes // in addition to rdf, rdfs, owl and xsd
	Base     string       // without a base, a relative IRI stays as it is written

	// Nesting and ChainLength, unless 0, lower the limits on brackets inside each other and on things in a row.
	Nesting, ChainLength int
}

// Parse translates a query. Every error is a *sqlerr.Error whose Position counts
// characters of text from 1.
func Parse(text string, opts Options) (*algebra.Query, error) {
	src, err := decode(text)
	if err != nil {
		return nil, err
	}
	p := &parser{lexer: lexer{source: src}, base: opts.Base, prefixes: rdf.BuiltinPrefixes()}
	p.deepest, p.longest = min(cmp.Or(opts.Nesting, maxNesting), maxNesting), min(cmp.Or(opts.ChainLength, maxChain), maxChain)
	maps.Copy(p.prefixes, opts.Prefixes)
	p.advance()
	q := p.query()
	if p.err != nil {
		return nil, p.err
	}
	if !patternFits(q.Select, maxHeight) {
		return nil, sqlerr.New(sqlerr.StatementTooComplex, "the query stacks more than %d operators on each other", maxHeight).
			WithHint("Split it into smaller queries.").At(1)
	}
	return q, nil
}

// Locate returns the message of an error or a notice, after the line and column in text that it points at, if any.
func Locate(text string, e *sqlerr.Error) string {
	if text == "" || e.Position == 0 {
		return e.Message
	}
	line, column := LineColumn(text, e.Position)
	return fmt.Sprintf("line %d, column %d: %s", line, column, e.Message)
}

// LineColumn converts a Position in text to a line and a column, both counted from 1.
// A line ends with LF, CR LF or CR.
func LineColumn(text string, position int) (line, column int) {
	line, column = 1, 1
	for i, r := range text {
		if position--; position <= 0 {
			break
		}
		if r == '\n' || r == '\r' && !strings.HasPrefix(text[i+1:], "\n") {
			line, column = line+1, 1
		} else {
			column++
		}
	}
	return line, column
}

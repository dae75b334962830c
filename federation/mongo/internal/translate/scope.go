// Package translate writes a plan's expressions in MongoDB's aggregation language.
//
// Documents are untyped, and the server's operators are not PostgreSQL's. So a translation comes with a guard:
// on a regular document, which is one that passes the guard, the expression has exactly the value that PostgreSQL
// computes from the converted fields, and PostgreSQL raises no error. Of any other document nothing is promised.
// What cannot be translated on those terms is refused.
package translate

import (
	"slices"
	"time"

	"go.mongodb.org/mongo-driver/v2/bson"

	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/sparql2sql/plan"
)

// Need is what the guard asks of a field that is neither null nor missing. Each implies those before it.
type Need uint8

// The needs.
const (
	Scalar Need = iota + 1 // it is no array
	Fits                   // it converts to the column's type
	Plain                  // the server also compares it as PostgreSQL does
	Usual                  // text is also stored as a string, and an integer is small enough to compute with
)

// Scope translates the expressions of one stage of a pipeline, and collects their guard.
type Scope struct {
	params [][]string
	fields map[*plan.Col]any
	spans  map[*plan.Col]span
	// trusted holds the columns whose strings are not searched for what PostgreSQL cannot hold.
	trusted plan.ColSet

	needs   []need
	guards  []any // each may rely on the needs, and on the guards before it
	refused bool
}

type need struct {
	col  *plan.Col
	need Need
}

// NewScope takes the values of the parameters, and the expression that reads each column's field.
func NewScope(params [][]string, fields map[*plan.Col]any) *Scope {
	return &Scope{params: params, fields: fields, spans: map[*plan.Col]span{}, trusted: plan.ColSet{}}
}

// Require adds to the guard.
func (s *Scope) Require(col *plan.Col, n Need) { s.needs = append(s.needs, need{col, n}) }

// Trust leaves it to a later stage to check the strings of a column, which is costly.
func (s *Scope) Trust(col *plan.Col) { s.trusted[col] = true }

// Bound makes a document regular only if a time lies between two others, either of which may be zero.
func (s *Scope) Bound(col *plan.Col, from, to time.Time) {
	within := s.spanOf(col)
	if !from.IsZero() {
		within.from = max(within.from, from.UnixMilli())
	}
	if !to.IsZero() {
		within.to = min(within.to, to.UnixMilli())
	}
	s.spans[col] = within
}

func (s *Scope) spanOf(col *plan.Col) span {
	if within, ok := s.spans[col]; ok {
		return within
	}
	return fourDigitYears
}

// Condition returns an expression that is true where e is, and otherwise false.
func (s *Scope) Condition(e plan.Expr) (any, bool) {
	var test any
	ok := s.try(func() { test = s.is(true, e) })
	return test, ok
}

// Value returns an expression for e. Equal values are equal on the server, and sort as in PostgreSQL. NULL is null.
func (s *Scope) Value(e plan.Expr) (any, bool) {
	var value any
	ok := s.try(func() { value = orNull(s.settled(e).expr) })
	return value, ok
}

// SortKey is Value, but may be inexact after the 14th digit.
func (s *Scope) SortKey(e plan.Expr) (key any, exact, ok bool) {
	var t term
	ok = s.try(func() { t = s.comparable(e) })
	return orNull(t.expr), !t.isQuotient, ok
}

// try undoes what a translation has added to the guard if it is refused.
func (s *Scope) try(translate func()) bool {
	needs, guards := len(s.needs), len(s.guards)
	s.refused = false
	translate()
	if s.refused {
		s.needs, s.guards = s.needs[:needs], s.guards[:guards]
	}
	return !s.refused
}

func (s *Scope) refuse() term {
	s.refused = true
	return term{}
}

func (s *Scope) guard(test any) { s.guards = append(s.guards, test) }

// onlyIf makes the guards that a translation adds apply only where a test has the given outcome.
func (s *Scope) onlyIf(test any, outcome bool, translate func()) {
	before := len(s.guards)
	translate()
	if len(s.guards) == before {
		return
	}
	added := And(s.guards[before:]...)
	s.guards = s.guards[:before]
	if outcome {
		s.guard(If(test, added, true))
	} else {
		s.guard(If(test, true, added))
	}
}

// Guard returns the test for a regular document, which is true if all are.
func (s *Scope) Guard() any {
	var tests []any
	for _, n := range s.strongest() {
		tests = append(tests, s.meets(n))
	}
	if len(s.guards) == 0 {
		return And(tests...)
	}
	return If(And(tests...), And(s.guards...), false)
}

// Searched returns the columns on whose strings the guard runs a regular expression. One that is not UTF-8 makes that fail.
func (s *Scope) Searched() []*plan.Col {
	var cols []*plan.Col
	for _, n := range s.strongest() {
		if n.col.T == schema.Text && n.need > Scalar {
			cols = append(cols, n.col)
		}
	}
	return cols
}

func (s *Scope) strongest() []need {
	var needs []need
	for _, n := range s.needs {
		if at := slices.IndexFunc(needs, func(known need) bool { return known.col == n.col }); at >= 0 {
			needs[at].need = max(needs[at].need, n.need)
		} else {
			needs = append(needs, n)
		}
	}
	return needs
}

// NoNUL matches the strings that PostgreSQL can hold.
const NoNUL = `^[^\x00]*$`

const (
	// smallInteger bounds the integers with which doubles compute exactly, quotients included.
	smallInteger = 1 << 52
	// smallNumeric bounds the numbers that a double is written as without an exponent.
	smallNumeric = 1e15
	largeFloat   = 1e300
)

// meets tests the usual type first, since each operator costs about a quarter of reading the document.
func (s *Scope) meets(n need) any {
	f := s.fields[n.col]
	if n.need == Scalar {
		return Op("$not", Op("$isArray", f))
	}
	switch n.col.T {
	case schema.Text:
		return s.meetsAsText(n)
	case schema.Int:
		if n.need == Usual {
			return Or(nullOr(f, "int"), And(hasType(f, "long", "double"), within(f, int64(smallInteger)), isWhole(f)))
		}
		return Or(nullOr(f, "int", "long"), And(hasType(f, "double"), within(f, int64(smallInteger)), isWhole(f)))
	case schema.Numeric:
		// An old server writes a double with six digits. The test is constant, and costs nothing.
		writesDigits := Op("$eq", Op("$toString", 0.30000000000000004), "0.30000000000000004")
		return Or(And(within(f, smallNumeric), writesDigits), nullOr(f))
	case schema.Float:
		long := And(hasType(f, "long"), within(f, int64(smallInteger)))
		if n.need == Fits {
			return Or(nullOr(f, "double", "int"), long)
		}
		return Or(And(hasType(f, "double"), within(f, largeFloat)), nullOr(f, "int"), long)
	case schema.Bool:
		return nullOr(f, "bool")
	case schema.Date:
		return Or(If(s.spanOf(n.col).holds(f), Op("$eq", pastMultiple(f, day), 0), false), nullOr(f))
	default:
		return Or(s.spanOf(n.col).holds(f), nullOr(f))
	}
}

func (s *Scope) meetsAsText(n need) any {
	f := s.fields[n.col]
	others := map[Need][]string{Fits: {"objectId", "int", "long", "double", "bool", "binData"}, Plain: {"objectId", "int", "long"}}[n.need]
	if s.trusted[n.col] {
		return nullOr(f, append(others, "string")...)
	}
	return If(hasType(f, "string"), matches(f, NoNUL), nullOr(f, others...))
}

func hasType(e any, names ...string) any {
	if len(names) == 1 {
		return Op("$eq", Doc("$type", e), names[0])
	}
	return Op("$in", Doc("$type", e), names)
}

func nullOr(e any, names ...string) any { return hasType(e, append(names, "null", "missing")...) }

// within is true only of numbers other than NaN, since the server orders values by type first.
func within(e, bound any) any {
	return And(Op("$lt", e, bound), Op("$gt", e, negated(bound)))
}

func negated(bound any) any {
	if n, ok := bound.(int64); ok {
		return -n
	}
	return -bound.(float64)
}

func isWhole(e any) any { return Op("$eq", e, Doc("$trunc", e)) }

func matches(e any, regex string) any {
	return Doc("$regexMatch", bson.D{{Key: "input", Value: e}, {Key: "regex", Value: bson.Regex{Pattern: regex, Options: "s"}}})
}

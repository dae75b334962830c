package w3ctest

import (
	"fmt"
	"maps"
	"math/big"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/risgw/risgw/internal/model/algebra"
	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/syntax/sparql"
)

// comparison tells whether two answers to a query are the same, up to the labels of blank nodes.
type comparison struct {
	query   *algebra.Query
	reduced bool // duplicates may be missing
}

// diff returns "" if got is right.
func (c comparison) diff(got, want table) string {
	if a, b := slices.Sorted(slices.Values(got.vars)), slices.Sorted(slices.Values(want.vars)); !slices.Equal(a, b) {
		return fmt.Sprintf("the variables are %v, want %v", a, b)
	}
	if c.reduced && len(got.rows) <= len(want.rows) {
		got.rows, want.rows = distinct(got.rows), distinct(want.rows)
	}
	missing, extra := c.unpaired(got.rows, want.rows)
	switch {
	case len(missing)+len(extra) > 0:
		return fmt.Sprintf("%d rows, want %d (- missing, + extra)\n", len(got.rows), len(want.rows)) +
			c.list("-", got.vars, missing) + c.list("+", got.vars, extra)
	case !c.isomorphic(got.rows, want.rows, map[rdf.Term]rdf.Term{}):
		return "other rows share blank nodes (- wanted, + got)\n" + c.list("-", got.vars, want.rows) + c.list("+", got.vars, got.rows)
	case want.unordered:
		return ""
	}
	for i := range want.rows {
		for _, name := range c.orderVars(got.vars) {
			if g, w := got.rows[i][name], want.rows[i][name]; !c.alike(name, g, w) && !sameNumber(g, w) {
				return fmt.Sprintf("the order differs from row %d on (- wanted, + got)\n", i+1) +
					c.list("-", got.vars, want.rows[i:]) + c.list("+", got.vars, got.rows[i:])
			}
		}
	}
	return ""
}

func distinct(rows []solution) (kept []solution) {
	for _, row := range rows {
		if !slices.ContainsFunc(kept, func(k solution) bool { return maps.Equal(k, row) }) {
			kept = append(kept, row)
		}
	}
	return kept
}

// orderVars returns the columns whose sequence ORDER BY settles. Ties show only if every key is a column.
func (c comparison) orderVars(all []string) (names []string) {
	for _, key := range c.query.Select.Order {
		node, _ := key.Expr.(algebra.Node)
		if !slices.Contains(all, node.Var) {
			return all
		}
		names = append(names, node.Var)
	}
	return names
}

// unpaired takes all blank nodes for the same. It pairs exact rows first, since a lenient pair could use one up.
func (c comparison) unpaired(got, want []solution) (missing, extra []solution) {
	missing, extra = want, slices.Clone(got)
	for _, same := range []func(got, want solution) bool{maps.Equal[solution, solution], c.rowsAlike} {
		var left []solution
		for _, w := range missing {
			if i := slices.IndexFunc(extra, func(g solution) bool { return same(g, w) }); i >= 0 {
				extra = slices.Delete(extra, i, i+1)
			} else {
				left = append(left, w)
			}
		}
		missing = left
	}
	return missing, extra
}

// isomorphic searches for a renaming of want's blank nodes, beyond those in renamed, that turns its rows into got's.
func (c comparison) isomorphic(got, want []solution, renamed map[rdf.Term]rdf.Term) bool {
	if len(want) == 0 {
		return true
	}
	if !slices.ContainsFunc(slices.Collect(maps.Values(want[0])), func(t rdf.Term) bool { return t.Kind == rdf.KindBlank }) {
		return c.isomorphic(got, want[1:], renamed) // unpaired has dealt with it
	}
	for i, g := range got {
		if further := maps.Clone(renamed); c.rowsAlike(g, want[0]) && rename(further, g, want[0]) &&
			c.isomorphic(slices.Concat(got[:i], got[i+1:]), want[1:], further) {
			return true
		}
	}
	return false
}

// rename adds the blank nodes of two rows to a one-to-one map, if they fit.
func rename(renamed map[rdf.Term]rdf.Term, got, want solution) bool {
	for name, w := range want {
		if w.Kind != rdf.KindBlank || renamed[w] == got[name] {
			continue
		}
		if !renamed[w].IsZero() || slices.Contains(slices.Collect(maps.Values(renamed)), got[name]) {
			return false
		}
		renamed[w] = got[name]
	}
	return true
}

func (c comparison) rowsAlike(got, want solution) bool {
	for name, w := range want {
		if !c.alike(name, got[name], w) {
			return false
		}
	}
	return len(got) == len(want)
}

// alike compares by term, except where the suite spells a computed number in a way of its own.
func (c comparison) alike(name string, got, want rdf.Term) bool {
	if got == want || got.Kind == rdf.KindBlank && want.Kind == rdf.KindBlank {
		return true
	}
	form := canonicalForms[want.Datatype]
	return form != nil && got.Datatype == want.Datatype && !form.MatchString(want.Value) &&
		computes(c.query.Select, name) && sameNumber(got, want)
}

// canonicalForms leaves out whole decimals, which are 1.0 in XML Schema 1.0 and 1 in version 1.1.
var canonicalForms = map[string]*regexp.Regexp{
	rdf.XSDInteger: regexp.MustCompile(`^(0|-?[1-9]\d*)$`),
	rdf.XSDDecimal: regexp.MustCompile(`^-?(0|[1-9]\d*)\.\d*[1-9]$`),
	rdf.XSDFloat:   canonicalFloat,
	rdf.XSDDouble:  canonicalFloat,
}

var canonicalFloat = regexp.MustCompile(`^-?(0\.0E0|[1-9]\.(0|\d*[1-9])E(0|-?[1-9]\d*))$`)

func sameNumber(a, b rdf.Term) bool {
	x, y := number(a), number(b)
	return x != nil && y != nil && x.Cmp(y) == 0
}

func number(t rdf.Term) *big.Rat {
	if bits := map[string]int{rdf.XSDFloat: 32, rdf.XSDDouble: 64}[t.Datatype]; bits > 0 {
		if f, err := strconv.ParseFloat(t.Value, bits); err == nil {
			return new(big.Rat).SetFloat64(f)
		}
	} else if n, ok := new(big.Rat).SetString(t.Value); ok && canonicalForms[t.Datatype] != nil {
		return n
	}
	return nil
}

// computes reports whether an expression or an aggregate binds a variable.
func computes(pattern algebra.Pattern, name string) bool {
	var inputs []algebra.Pattern
	switch p := pattern.(type) {
	case *algebra.Extend:
		if p.Var == name {
			return true
		}
		inputs = append(inputs, p.Input)
	case *algebra.Join:
		inputs = append(inputs, p.Left, p.Right)
	case *algebra.LeftJoin:
		inputs = append(inputs, p.Left, p.Right)
	case *algebra.Union:
		inputs = p.Branches
	case *algebra.Minus:
		inputs = append(inputs, p.Left)
	case *algebra.Filter:
		inputs = append(inputs, p.Input)
	case *algebra.Graph:
		inputs = append(inputs, p.Input)
	case *algebra.Group:
		inputs = append(inputs, p.Input)
	case *algebra.Select:
		inputs = append(inputs, p.Input)
	}
	return slices.ContainsFunc(inputs, func(input algebra.Pattern) bool { return computes(input, name) })
}

func (c comparison) list(mark string, vars []string, rows []solution) string {
	const shown = 8
	var b strings.Builder
	for _, row := range rows[:min(len(rows), shown)] {
		b.WriteString(mark)
		for _, name := range vars {
			if t, bound := row[name]; bound {
				fmt.Fprintf(&b, " ?%s=%s", name, c.query.Prefixes.Abbreviate(t))
			}
		}
		b.WriteString("\n")
	}
	if len(rows) > shown {
		fmt.Fprintf(&b, "%s and %d more\n", mark, len(rows)-shown)
	}
	return b.String()
}

func TestComparison(t *testing.T) {
	const plain, computed = "SELECT ?x ?y {}", "SELECT ?x (1 AS ?y) {}"
	for _, c := range []struct{ query, got, want, diff string }{
		{plain, "1 2;3 4", "3 4;1 2", ""},
		{plain, "1 2;1 2", "1 2", "2 rows, want 1"},
		{plain, "1 ", "1 2", "- ?x="},
		{plain, "_:a _:b;_:b _:c", "_:y _:z;_:x _:y", ""},
		{plain, "_:a _:b", "_:x _:x", "blank nodes"},
		{plain, "_:a _:a", "_:x _:y", "blank nodes"},
		{plain, "1 1.0E0", "1 1e0", "missing"},
		{computed, "1 1.0E0", "1 1e0", ""},
		{computed, "1 1e0", "1 1.0E0", "missing"},
		{computed, "1 1.0", "1 1e0", "missing"},
		{computed, "1 2.0E0", "1 1e0", "missing"},
		{plain + " ORDER BY ?x", "1 2;1 3;2 1", "1 3;1 2;2 1", ""},
		{plain + " ORDER BY ?x", "2 1;1 2", "1 2;2 1", "order"},
		{plain + " ORDER BY ?z", "1 2;1 3", "1 3;1 2", "order"},
	} {
		query, err := sparql.Parse(c.query, sparql.Options{})
		must(t, err)
		read := func(rows string) table {
			return readTSV(t, strings.NewReplacer(" ", "\t", ";", "\n").Replace("?x ?y;"+rows))
		}
		diff := comparison{query: query}.diff(read(c.got), read(c.want))
		if (diff == "") != (c.diff == "") || !strings.Contains(diff, c.diff) {
			t.Errorf("%q against %q for %s: %q, want %q", c.got, c.want, c.query, diff, c.diff)
		}
	}
}

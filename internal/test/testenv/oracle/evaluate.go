package oracle

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/risgw/risgw/internal/model/algebra"
	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/syntax/sparql"
)

// ErrTooLarge is returned for a query that would take the oracle too long.
var ErrTooLarge = errors.New("the query has too many solutions")

// mostSteps bounds the comparisons of one evaluation, and mostAnswers its result.
const (
	mostSteps   = 2_000_000
	mostAnswers = 3000
)

// Answers evaluates a SELECT without ORDER BY, OFFSET and LIMIT, and returns its rows as Line writes them, sorted.
// It knows the operators and functions that Generator.Query uses, and reports any other.
func (g *Graph) Answers(text string) ([]string, error) {
	prefixes := rdf.BuiltinPrefixes()
	prefixes[""] = Namespace
	query, err := sparql.Parse(text, sparql.Options{Prefixes: prefixes})
	if err != nil {
		return nil, err
	}
	e := &evaluation{Graph: g}
	var lines []string
	for _, s := range e.pattern(query.Select, scope{returned: query.Select.Vars}) {
		terms := make([]rdf.Term, len(query.Select.Vars))
		for i, name := range query.Select.Vars {
			terms[i] = s[name]
		}
		lines = append(lines, Line(terms))
	}
	if slices.Sort(lines); len(lines) > mostAnswers {
		return nil, ErrTooLarge
	}
	return lines, e.err
}

// Line writes a row, with - for an unbound variable and _ for any blank node, whose label means nothing.
func Line(terms []rdf.Term) string {
	texts := make([]string, len(terms))
	prefixes := strings.NewReplacer(rdf.RDF, "rdf:", rdf.RDFS, "rdfs:", rdf.XSD, "xsd:", Namespace, ":")
	for i, t := range terms {
		switch {
		case t.IsZero():
			texts[i] = "-"
		case t.Kind == rdf.KindBlank:
			texts[i] = "_"
		default:
			texts[i] = prefixes.Replace(t.String())
		}
	}
	return strings.Join(texts, " ")
}

type solution map[string]rdf.Term

// merge returns nil for solutions that are not compatible.
func merge(a, b solution) solution {
	for name, t := range b {
		if known, ok := a[name]; ok && known != t {
			return nil
		}
	}
	both := solution{}
	maps.Copy(both, a)
	maps.Copy(both, b)
	return both
}

func (s solution) only(names []string) solution {
	kept := solution{}
	for _, name := range names {
		if t, ok := s[name]; ok {
			kept[name] = t
		}
	}
	return kept
}

func (s solution) key() string { return fmt.Sprint(map[string]rdf.Term(s)) }

type scope struct {
	returned []string
	outer    solution // for which an EXISTS is evaluated
}

type evaluation struct {
	*Graph
	steps int
	err   error
}

func (e *evaluation) unknown(what any) { e.err = fmt.Errorf("the oracle does not know %#v", what) }

// spend reports whether the evaluation may go on.
func (e *evaluation) spend(steps int) bool {
	if e.steps += steps; e.steps > mostSteps && e.err == nil {
		e.err = ErrTooLarge
	}
	return e.err == nil
}

func (e *evaluation) pattern(pattern algebra.Pattern, sc scope) []solution {
	var result []solution
	switch p := pattern.(type) {
	case *algebra.BGP:
		result = []solution{{}}
		for _, t := range p.Triples {
			result = e.join(result, e.match(t, e.Triples, sc), nil, false, sc)
		}
	case *algebra.Path:
		result = e.match(algebra.Triple{S: p.S, O: p.O}, e.pairs(p.Path, p.S.Term, p.O.Term), sc)
	case *algebra.Values:
		for _, row := range p.Rows {
			s := solution{}
			for i, t := range row {
				if !t.IsZero() {
					s[p.Vars[i]] = t
				}
			}
			if merge(s, sc.outer) != nil {
				result = append(result, s)
			}
		}
	case *algebra.Join:
		return e.join(e.pattern(p.Left, sc), e.pattern(p.Right, sc), nil, false, sc)
	case *algebra.LeftJoin:
		return e.join(e.pattern(p.Left, sc), e.pattern(p.Right, sc), p.Cond, true, sc)
	case *algebra.Minus:
		return e.minus(e.pattern(p.Left, sc), e.pattern(p.Right, sc), sc)
	case *algebra.Union:
		for _, branch := range p.Branches {
			result = append(result, e.pattern(branch, sc)...)
		}
	case *algebra.Filter:
		return slices.DeleteFunc(e.pattern(p.Input, sc), func(s solution) bool { return e.value(p.Cond, s, sc) != yes })
	case *algebra.Extend:
		return e.extend(p, sc)
	case *algebra.Group:
		return e.group(p, sc)
	case *algebra.Select:
		return e.project(p, sc)
	default:
		e.unknown(p)
	}
	return result
}

// match is the one place where the meaning differs from SPARQL's: a returned variable never matches an invented node.
func (e *evaluation) match(pattern algebra.Triple, triples []rdf.Quad, sc scope) []solution {
	var result []solution
	e.spend(len(triples))
	for _, t := range triples {
		s := solution{}
		fits := func(n algebra.Node, t rdf.Term) bool {
			if !n.IsVar() {
				return n.Term == t
			}
			known, bound := s[n.Var]
			s[n.Var] = t
			return (!bound || known == t) && (!IsInvented(t) || !slices.Contains(sc.returned, n.Var))
		}
		if fits(pattern.P, t.P) && fits(pattern.S, t.S) && fits(pattern.O, t.O) && merge(s, sc.outer) != nil {
			result = append(result, s)
		}
	}
	return result
}

func (e *evaluation) join(left, right []solution, cond algebra.Expr, optional bool, sc scope) []solution {
	var result []solution
	for _, a := range left {
		before := len(result)
		for _, b := range right {
			if both := merge(a, b); both != nil && e.spend(50) && (cond == nil || e.value(cond, both, sc) == yes) {
				result = append(result, both)
			}
		}
		if optional && len(result) == before {
			result = append(result, a)
		}
		if !e.spend(len(right)) {
			return nil
		}
	}
	return result
}

func (e *evaluation) minus(left, right []solution, sc scope) []solution {
	return slices.DeleteFunc(left, func(a solution) bool {
		return !e.spend(len(right)) || slices.ContainsFunc(right, func(b solution) bool {
			shared := false
			for name := range b {
				shared = shared || !a[name].IsZero() && sc.outer[name].IsZero()
			}
			return shared && merge(a, b) != nil
		})
	})
}

func (e *evaluation) extend(p *algebra.Extend, sc scope) []solution {
	var result []solution
	for _, s := range e.pattern(p.Input, sc) {
		if t := e.value(p.Expr, s, sc); !t.IsZero() && (!IsInvented(t) || !slices.Contains(sc.returned, p.Var)) {
			s = merge(s, solution{p.Var: t})
		}
		if merge(s, sc.outer) != nil {
			result = append(result, s)
		}
	}
	return result
}

func (e *evaluation) project(p *algebra.Select, sc scope) []solution {
	if p.Order != nil || p.Offset > 0 || p.Limit != algebra.NoLimit {
		e.unknown(p)
	}
	hidden := func(name string) bool { return !slices.Contains(p.Vars, name) }
	inner := scope{slices.DeleteFunc(slices.Clone(sc.returned), hidden), sc.outer.only(p.Vars)}
	var result []solution
	seen := map[string]bool{}
	for _, s := range e.pattern(p.Input, inner) {
		if s = s.only(p.Vars); !p.Distinct || !seen[s.key()] {
			seen[s.key()], result = true, append(result, s)
		}
	}
	return result
}

func (e *evaluation) group(p *algebra.Group, sc scope) []solution {
	groups := map[string][]solution{}
	if len(p.Keys) == 0 {
		groups[solution{}.key()] = nil
	}
	for _, s := range e.pattern(p.Input, sc) {
		groups[s.only(p.Keys).key()] = append(groups[s.only(p.Keys).key()], s)
	}
	var result []solution
	for _, members := range groups {
		s := solution{}
		if len(members) > 0 {
			s = members[0].only(p.Keys)
		}
		for _, a := range p.Aggregates {
			s[a.Var] = rdf.Literal(strconv.Itoa(e.count(a, members, sc)), rdf.XSDInteger)
		}
		result = append(result, s)
	}
	return result
}

func (e *evaluation) count(a algebra.Aggregate, members []solution, sc scope) int {
	if a.Func != "COUNT" || a.Arg == nil && a.Distinct {
		e.unknown(a)
	}
	if a.Arg == nil {
		return len(members)
	}
	n, seen := 0, map[rdf.Term]bool{}
	for _, s := range members {
		if t := e.value(a.Arg, s, sc); !t.IsZero() && (!a.Distinct || !seen[t]) {
			n, seen[t] = n+1, true
		}
	}
	return n
}

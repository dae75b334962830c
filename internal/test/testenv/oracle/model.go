package oracle

import (
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/risgw/risgw/internal/model/algebra"
	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/syntax/sparql"
)

// Model is all that follows from a Theory, as far as a drawn query can tell.
type Model struct {
	canonical map[rdf.Term]rdf.Term
	names     []rdf.Term // of the graphs; the default one is zero, and first
	graphs    map[rdf.Term]*chase

	valueClasses []valueClass
}

// Model returns ErrTooLarge if the chase is.
func (t *Theory) Model() (*Model, error) {
	m := &Model{canonical: map[rdf.Term]rdf.Term{}, names: []rdf.Term{{}}, graphs: map[rdf.Term]*chase{}, valueClasses: t.valueClasses}
	stated := map[rdf.Term][]rdf.Quad{{}: t.Facts}
	for _, mapping := range t.Mappings {
		name := t.graphs[mapping.Name]
		if !slices.Contains(m.names, name) {
			m.names = append(m.names, name)
		}
		stated[name] = slices.Concat(stated[name], (&System{Mappings: []*Mapping{mapping}}).Materialise().Triples)
	}
	for _, name := range m.names {
		for _, q := range stated[name] {
			if q.P == isCanonicalIRIOf {
				m.canonical[q.O] = q.S
			}
		}
	}
	rules, axioms := m.rules(slices.Concat(t.meaning, t.universal), t.UserRules), m.classified(t)
	ontology := m.chase(rules, axioms)
	if axioms == nil && t.Ontology != nil {
		return nil, ErrTooLarge
	}
	var links []rdf.Quad
	for _, name := range m.names {
		if m.graphs[name] = m.chase(rules, slices.Concat(axioms, stated[name])); m.graphs[name] == nil {
			return nil, ErrTooLarge
		}
		links = append(links, m.graphs[name].by[1][sameAs]...)
	}
	synonyms := classesOf(links)
	for name, full := range m.graphs {
		visible := newChase()
		visible.depths = full.depths
		for _, q := range full.Triples {
			if q.P.Kind != rdf.KindIRI || !name.IsZero() && ontology.has[q] {
				continue
			}
			for _, s := range append(synonyms[q.S], q.S) {
				for _, o := range append(synonyms[q.O], q.O) {
					visible.add(s, q.P, o)
				}
			}
		}
		m.graphs[name] = visible
	}
	return m, nil
}

func (m *Model) name(t rdf.Term) rdf.Term {
	if canonical, isAlias := m.canonical[t]; isAlias {
		return canonical
	}
	return t
}

func (m *Model) rules(meaning, users []string) (rules []rule) {
	for _, text := range slices.Concat(standardRules, meaning) {
		rules = append(rules, parseRule(text))
	}
	for _, text := range users {
		r := parseRule(text)
		for i := range r.head {
			r.head[i].S.Term, r.head[i].O.Term = m.name(r.head[i].S.Term), m.name(r.head[i].O.Term)
		}
		r.isUsers = true
		rules = append(rules, r)
	}
	return rules
}

// chase returns nil if it grows too large.
func (m *Model) chase(rules []rule, stated []rdf.Quad) *chase {
	c := newChase()
	for _, q := range stated {
		if q.P != isCanonicalIRIOf {
			c.add(m.name(q.S), q.P, m.name(q.O))
		}
	}
	for c.next < len(c.Triples) {
		if !c.run(rules) {
			return nil
		}
		for _, v := range m.valueClasses {
			c.populate(v)
		}
	}
	return c
}

// classesOf returns, for each term, all that links connect it with.
func classesOf(links []rdf.Quad) map[rdf.Term][]rdf.Term {
	classes := map[rdf.Term][]rdf.Term{}
	for _, link := range links {
		var merged []rdf.Term
		for _, t := range slices.Concat(classes[link.S], classes[link.O], []rdf.Term{link.S, link.O}) {
			if !slices.Contains(merged, t) {
				merged = append(merged, t)
			}
		}
		for _, t := range merged {
			classes[t] = slices.Clip(merged)
		}
	}
	return classes
}

// shallow returns the triples of a graph whose implied nodes lie no deeper than some depth.
func (c *chase) shallow(depth int) *Graph {
	g := &Graph{}
	for _, q := range c.Triples {
		if c.depths[q.S] <= depth && c.depths[q.O] <= depth {
			g.Add(q.S, q.P, q.O)
		}
	}
	return g
}

var iriText, variableText = regexp.MustCompile(`<http[^>]*>`), regexp.MustCompile(`\?\w+`)

// Answers is Graph.Answers with implied nodes, aliases, and GRAPH around a group.
func (m *Model) Answers(text string) ([]string, error) {
	text = iriText.ReplaceAllStringFunc(text, func(iri string) string { return m.name(rdf.IRI(strings.Trim(iri, "<>"))).String() })
	query, err := sparql.Parse(text, sparql.Options{})
	if err != nil {
		return nil, err
	}
	t := &tabulation{Model: m, evaluation: &evaluation{}, mentions: map[string]int{}}
	for _, name := range variableText.FindAllString(text, -1) {
		t.mentions[name[1:]]++
	}
	var lines []string
	for _, s := range t.pattern(t.leaves(query.Select, rdf.Term{}, query.Select.Vars), scope{returned: query.Select.Vars}) {
		terms := make([]rdf.Term, len(query.Select.Vars))
		for i, name := range query.Select.Vars {
			terms[i] = s[name]
		}
		lines = append(lines, Line(terms))
	}
	if slices.Sort(lines); len(lines) > mostAnswers {
		return nil, ErrTooLarge
	}
	return lines, t.err
}

// A tabulation replaces what reads the graph with its solutions, and leaves the rest of a query to an evaluation.
type tabulation struct {
	*Model
	*evaluation
	mentions map[string]int
}

func (t *tabulation) leaves(pattern algebra.Pattern, graph rdf.Term, returned []string) algebra.Pattern {
	inner := func(p algebra.Pattern) algebra.Pattern { return t.leaves(p, graph, returned) }
	switch p := pattern.(type) {
	case *algebra.BGP:
		return valuesOf(p, t.solve(p, t.graphs[graph], returned))
	case *algebra.Path:
		t.Graph = t.graphs[graph].shallow(0)
		return valuesOf(p, t.pattern(p, scope{returned: returned}))
	case *algebra.Graph:
		union := &algebra.Union{}
		for _, name := range t.names[1:] {
			own := &algebra.Values{Vars: []string{p.Name.Var}, Rows: [][]rdf.Term{{name}}}
			if !p.Name.IsVar() {
				own = &algebra.Values{Rows: [][]rdf.Term{{}}}
			}
			if p.Name.IsVar() || p.Name.Term == name {
				union.Branches = append(union.Branches, &algebra.Join{Left: own, Right: t.leaves(p.Input, name, returned)})
			}
		}
		return union
	case *algebra.Join:
		return &algebra.Join{Left: inner(p.Left), Right: inner(p.Right)}
	case *algebra.LeftJoin:
		return &algebra.LeftJoin{Left: inner(p.Left), Right: inner(p.Right), Cond: within(p.Cond, inner)}
	case *algebra.Minus:
		return &algebra.Minus{Left: inner(p.Left), Right: inner(p.Right)}
	case *algebra.Union:
		union := &algebra.Union{}
		for _, branch := range p.Branches {
			union.Branches = append(union.Branches, inner(branch))
		}
		return union
	case *algebra.Filter:
		return &algebra.Filter{Input: inner(p.Input), Cond: within(p.Cond, inner)}
	case *algebra.Extend:
		return &algebra.Extend{Input: inner(p.Input), Var: p.Var, Expr: within(p.Expr, inner)}
	case *algebra.Group:
		return &algebra.Group{Input: inner(p.Input), Keys: p.Keys, Aggregates: p.Aggregates}
	case *algebra.Select:
		copied := *p
		copied.Input = t.leaves(p.Input, graph, slices.DeleteFunc(slices.Clone(returned), func(name string) bool { return !slices.Contains(p.Vars, name) }))
		return &copied
	}
	return pattern
}

func within(expr algebra.Expr, replace func(algebra.Pattern) algebra.Pattern) algebra.Expr {
	switch e := expr.(type) {
	case *algebra.Exists:
		copied := *e
		copied.Pattern = replace(e.Pattern)
		return &copied
	case *algebra.Call:
		copied := *e
		copied.Args = nil
		for _, arg := range e.Args {
			copied.Args = append(copied.Args, within(arg, replace))
		}
		return &copied
	}
	return expr
}

func valuesOf(p algebra.Pattern, solutions []solution) algebra.Pattern {
	values := &algebra.Values{Vars: algebra.Variables(p)}
	for _, s := range solutions {
		var row []rdf.Term
		for _, name := range values.Vars {
			row = append(row, s[name])
		}
		values.Rows = append(values.Rows, row)
	}
	return values
}

// solve lets implied nodes match the variables that are written nowhere else, once for each binding of the others that has no match without.
func (t *tabulation) solve(p *algebra.BGP, graph *chase, returned []string) (solutions []solution) {
	own := map[string]int{}
	for _, triple := range p.Triples {
		own[triple.S.Var]++
		own[triple.P.Var]++
		own[triple.O.Var]++
	}
	others := slices.DeleteFunc(algebra.Variables(p), func(name string) bool { return own[name] == t.mentions[name] })
	named, implied := map[string]bool{}, map[string]solution{}
	graph.each(p.Triples, solution{}, func(s solution) bool {
		outside := s.only(others)
		switch {
		case slices.ContainsFunc(others, func(name string) bool {
			return isImplied(s[name]) || IsInvented(s[name]) && slices.Contains(returned, name)
		}):
		case slices.ContainsFunc(slices.Collect(maps.Values(s)), isImplied):
			implied[outside.key()] = outside
		default:
			named[outside.key()], solutions = true, append(solutions, s)
		}
		return t.spend(60)
	})
	for key, s := range implied {
		if !named[key] {
			solutions = append(solutions, s)
		}
	}
	return solutions
}

// Question draws a SELECT over a model. Most are made so that implied nodes can match, and some are what Query draws.
func (g *Generator) Question(m *Model) string {
	name := m.names[len(m.names)-1-g.IntN(len(m.names))*g.IntN(2)]
	// What has no implied node is then mostly left out, so that the query needs them.
	needsImplied := len(m.graphs[name].depths) > 0 && g.chance(60)
	graph := &Graph{}
	for _, q := range m.graphs[name].shallow(1 + g.IntN(deepest-1)*g.IntN(2)).Triples {
		// A query that follows the syntax of axioms tests little.
		isData := strings.HasPrefix(q.P.Value, Namespace) || q.P == sameAs || q.P == rdf.Type && strings.HasPrefix(q.O.Value, Namespace)
		if isData && (!needsImplied || isImplied(q.S) || isImplied(q.O)) || g.chance(4) {
			graph.Add(q.S, q.P, hideLiteral(q.O))
		}
	}
	w := &writer{Generator: g, graph: graph, witness: map[string]rdf.Term{}}
	inGraph := func(group string) string {
		if name.IsZero() {
			return group
		}
		w.vars = append(w.vars, "?g", "?g")
		return "{ GRAPH " + pick(g, "?g", "?g", name.String()) + " " + group + " }"
	}
	var pattern string
	if !needsImplied && g.chance(60) {
		pattern = inGraph(w.group(1))
	} else {
		pattern = inGraph(w.aroundImplied())
	}
	// Only what stands for a named node is worth returning.
	w.vars = slices.DeleteFunc(w.vars, func(name string) bool { return isImplied(w.witness[name]) && g.chance(95) })
	return g.withAliases(m, w.selection(pattern))
}

// hideLiteral keeps the writer from taking an implied literal for a constant.
func hideLiteral(t rdf.Term) rdf.Term {
	if isImplied(t) {
		return rdf.Blank(t.Value)
	}
	return t
}

func (w *writer) aroundImplied() string {
	if w.chance(55) {
		return "{ " + w.triples(1+w.IntN(deepest)) + " }"
	}
	left := w.triples(1)
	operator := pick(w.Generator, "OPTIONAL", "OPTIONAL", "FILTER EXISTS", "FILTER NOT EXISTS", "MINUS")
	return fmt.Sprintf("{ %s %s { %s } }", left, operator, w.triples(1+w.IntN(3)))
}

// withAliases writes some canonical IRIs as one of their aliases.
func (g *Generator) withAliases(m *Model, text string) string {
	aliases := slices.SortedFunc(maps.Keys(m.canonical), func(a, b rdf.Term) int { return strings.Compare(a.Value, b.Value) })
	return iriText.ReplaceAllStringFunc(text, func(iri string) string {
		for _, alias := range aliases {
			if m.canonical[alias].String() == iri && g.chance(50) {
				return alias.String()
			}
		}
		return iri
	})
}

package endpoint

import (
	"net/url"
	"regexp"
	"slices"
	"strings"

	"github.com/risgw/risgw/federation/source"
	"github.com/risgw/risgw/internal/model/algebra"
	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/model/shape"
)

const (
	// batch is how many keys one request has in VALUES.
	batch = 500
	// longestFilter is the most values that a FILTER lists. It cannot use an index, so it is never split.
	longestFilter = 200
)

// atBinders returns a pattern in which change has replaced some BGPs, so that each solution comes from one of them.
// It reports false if change accepts too few, or a filter on the variable could not move down to them.
func atBinders(pattern algebra.Pattern, variable string, change func(*algebra.BGP) (algebra.Pattern, bool)) (_ algebra.Pattern, ok bool) {
	descend := func(input *algebra.Pattern) bool {
		changed, ok := atBinders(*input, variable, change)
		if ok {
			*input = changed
		}
		return ok
	}
	switch p := pattern.(type) {
	case *algebra.BGP:
		return change(p)
	case *algebra.Join:
		c := *p
		return &c, descend(&c.Left) || descend(&c.Right)
	case *algebra.LeftJoin:
		c := *p
		return &c, descend(&c.Left)
	case *algebra.Minus:
		c := *p
		return &c, descend(&c.Left)
	case *algebra.Filter:
		c := *p
		return &c, descend(&c.Input)
	case *algebra.Extend:
		c := *p
		return &c, descend(&c.Input)
	case *algebra.Graph:
		c := *p
		return &c, descend(&c.Input)
	case *algebra.Group:
		c := *p
		return &c, slices.Contains(p.Keys, variable) && descend(&c.Input)
	case *algebra.Select:
		c := *p
		return &c, !isSliced(p) && slices.Contains(p.Vars, variable) && descend(&c.Input)
	case *algebra.Union:
		c := algebra.Union{Branches: slices.Clone(p.Branches)}
		for i := range c.Branches {
			if !descend(&c.Branches[i]) {
				return nil, false
			}
		}
		return &c, true
	}
	return nil, false
}

func isSliced(s *algebra.Select) bool { return s.Offset > 0 || s.Limit != algebra.NoLimit }

// withValues joins VALUES to the triples that bind a variable. Around an OPTIONAL it would bind the variable itself.
func withValues(pattern algebra.Pattern, variable string, terms []rdf.Term) (algebra.Pattern, bool) {
	values := valuesOf(variable, terms)
	return atBinders(pattern, variable, func(p *algebra.BGP) (algebra.Pattern, bool) {
		return &algebra.Join{Left: values, Right: p}, slices.Contains(algebra.Variables(p), variable)
	})
}

// isBound reports whether a variable is known to be bound in every solution.
func isBound(pattern algebra.Pattern, variable string) bool {
	_, ok := withValues(pattern, variable, nil)
	return ok
}

// isResource reports whether a variable is known never to hold a literal.
func isResource(pattern algebra.Pattern, variable string) bool {
	_, ok := atBinders(pattern, variable, func(p *algebra.BGP) (algebra.Pattern, bool) {
		return p, slices.ContainsFunc(p.Triples, func(t algebra.Triple) bool { return t.S.Var == variable || t.P.Var == variable })
	})
	return ok
}

// requests returns queries whose solutions, together, are those that a scan needs and perhaps others, each once.
func (s *solutions) requests(scan source.Scan) []*algebra.Query {
	if s.isSilent { // a failure must be the pattern's own
		return []*algebra.Query{s.query}
	}
	conditions, key := slices.Clone(scan.Conditions), -1
	for i, c := range conditions {
		if s.termsOf(c) != nil && (key < 0 || len(c.Values) < len(conditions[key].Values)) {
			key = i
		}
	}
	if key < 0 {
		return []*algebra.Query{s.request(scan, s.query.Select, conditions)}
	}
	lookup := conditions[key]
	lookup.Values, _ = scan.Canonicals(lookup)
	conditions = slices.Delete(conditions, key, key+1)
	var requests []*algebra.Query
	for terms := range slices.Chunk(s.termsOf(lookup), batch) {
		bound, _ := withValues(s.query.Select, s.variableOf(lookup.Column), terms)
		requests = append(requests, s.request(scan, bound.(*algebra.Select), conditions))
	}
	return requests
}

func (s *solutions) variableOf(column int) string { return s.query.Select.Vars[column/width] }

// termsOf returns the terms that meet a condition, if VALUES can list them. That leaves out numbers and
// the like: a store that keeps their values would match "01" to 1, and give back a term that it does not have.
func (s *solutions) termsOf(c source.Condition) []rdf.Term {
	variable, form := s.variableOf(c.Column), c.Column%width
	var term func(string) rdf.Term
	switch {
	case c.Op != source.In || !isBound(s.query.Select, variable):
		return nil
	case form >= firstDatatype && shape.Datatypes[form-firstDatatype] == rdf.XSDString:
		term = rdf.String
	case (form == iriColumn || form <= shownColumn && isResource(s.query.Select, variable)) && !slices.ContainsFunc(c.Values, isDoubtful):
		term = rdf.IRI
	default:
		return nil
	}
	var terms []rdf.Term
	for _, value := range c.Values {
		terms = append(terms, term(value))
	}
	return terms
}

var plainIRI = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9+.-]*:(//[\w.~-]*(:\d+)?)?(` + iriChar + `)*(#(` + iriChar + `)*)?$`)

const iriChar = `[\w.~:/?@!$&'()*+,;=\x{a0}-\x{d7ff}-]|%[[:xdigit:]]{2}`

// isDoubtful reports whether an endpoint might refuse an IRI, or resolve it to another.
func isDoubtful(iri string) bool {
	_, err := url.Parse(iri)
	return err != nil || !plainIRI.MatchString(iri) || strings.Contains(iri+"/", "/./") || strings.Contains(iri+"/", "/../")
}

// request narrows a selection down by filters, to the variables that are read, and by the limit.
func (s *solutions) request(scan source.Scan, whole *algebra.Select, conditions []source.Condition) *algebra.Query {
	selection := *whole
	if isSliced(whole) {
		selection = algebra.Select{Input: whole, Vars: whole.Vars, Limit: algebra.NoLimit}
	}
	var filters []algebra.Expr
	for _, c := range conditions {
		if filter := s.filterOf(c); filter != nil {
			filters = append(filters, filter)
		}
	}
	if len(filters) > 1 {
		filters = []algebra.Expr{call("&&", filters...)}
	}
	if filters != nil {
		selection.Input = &algebra.Filter{Input: selection.Input, Cond: filters[0]}
	}
	if selection.Order = nil; !selection.Distinct {
		selection.Vars = nil
		for _, column := range scan.Reads() {
			selection.Vars = slices.Compact(append(selection.Vars, s.variableOf(column)))
		}
	}
	if scan.Limit > 0 && len(scan.Conditions) == 0 {
		selection.Limit = scan.Limit
	}
	return &algebra.Query{Select: &selection, Dataset: s.query.Dataset, Base: s.query.Base}
}

func call(name string, args ...algebra.Expr) algebra.Expr {
	return &algebra.Call{Func: name, Args: args}
}

// filterOf returns an expression that holds wherever a condition does, or nil.
func (s *solutions) filterOf(c source.Condition) algebra.Expr {
	variable, form := algebra.Var(s.variableOf(c.Column)), c.Column%width
	isLexical := form != blankColumn && form != tagColumn && form != datatypeColumn &&
		(form != shownColumn || !slices.ContainsFunc(c.Values, func(value string) bool { return strings.HasPrefix(value, "_:") }))
	switch {
	case c.Op == source.In && isLexical && len(c.Values) > 0 && len(c.Values) <= longestFilter:
		args := []algebra.Expr{call("STR", variable)}
		for _, value := range c.Values {
			args = append(args, algebra.Const(rdf.String(value)))
		}
		return call("IN", args...)
	case form == iriColumn:
		return call("ISIRI", variable)
	case form == blankColumn:
		return call("ISBLANK", variable)
	case form > blankColumn:
		return call("ISLITERAL", variable)
	}
	return nil
}

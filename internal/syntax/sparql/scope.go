package sparql

import (
	"github.com/risgw/risgw/internal/model/algebra"
	"github.com/risgw/risgw/internal/model/sqlerr"
)

// scope gathers the written variables that a pattern binds (section 18.2.1).
// Unlike algebra.Variables it keeps the order of the text, which translating a path can change.
type scope struct {
	names []string
	clock int            // bindings so far
	last  map[string]int // the clock at each variable's latest binding
}

func newScope(names ...string) *scope {
	s := &scope{last: map[string]int{}}
	s.bind(names...)
	return s
}

// bind skips the empty name, which is that of a constant, and hidden names.
func (s *scope) bind(names ...string) {
	for _, name := range names {
		if name == "" || algebra.IsHidden(name) {
			continue
		}
		if !s.has(name) {
			s.names = append(s.names, name)
		}
		s.clock++
		s.last[name] = s.clock
	}
}

func (s *scope) has(name string) bool { return s.boundSince(name, 0) }

// boundSince reports whether a variable was bound after the clock showed a given time.
func (s *scope) boundSince(name string, clock int) bool { return s.last[name] > clock }

// isolate starts a pattern whose variables stay inside it and which may hold no
// aggregate of the query around it. The result ends it.
func (p *parser) isolate() (restore func()) {
	outerScope, outerAggregates := p.scope, p.aggregates
	p.scope, p.aggregates = newScope(), nil
	return func() { p.scope, p.aggregates = outerScope, outerAggregates }
}

func (p *parser) failRebound(v algebra.Node) {
	p.fail(v.Position, sqlerr.New(sqlerr.DuplicateAlias, "variable ?%s is already in scope", v.Var).
		WithHint("AS needs a new variable. To compare with ?%s, use FILTER.", v.Var))
}

package prepare

import (
	"context"
	"regexp"
	"slices"
	"strings"

	"github.com/jackc/pgerrcode"

	"github.com/risgw/risgw/federation"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/model/sqlerr"
	relational "github.com/risgw/risgw/sparql2sql/plan"
)

// Role is what a System must know of the role whose rules are in its catalog.
type Role struct {
	Name string
	// Hidden is set for the mappings of which the role sees no row.
	Hidden map[string]bool
	// MayRaise is set for the tables over which a rule may raise an error, and
	// ReadsSettings for those over which a client could sway one by its settings.
	MayRaise, ReadsSettings map[*schema.Table]bool
	// IsSingle has an element for each Attribute, which is set if it has one value for all users of this System.
	// PostgreSQL keeps one plan for a comparison with a value, where it would plan one with an array each time.
	IsSingle []bool
}

// Attribute returns the parameter that holds a list of the user's values. Until a plan is made its
// index is negative, which tells it from those that a statement's own filters will have.
func Attribute(i int, t schema.Type) relational.Param {
	return relational.Param{T: t, Index: -1 - i, Array: true}
}

// ErrNoCopy is why a user with a role has no strategy mat.
var ErrNoCopy = sqlerr.New(sqlerr.InsufficientPrivilege, "permission denied for the strategy mat").
	WithHint("Its copy holds all rows, so a user with a role needs another strategy.")

// HasRole reports whether the system shows only what a role may see. Nothing that is stored for all may be built from such a one.
func (s *System) HasRole() bool { return s.role != nil }

// WithAttributes returns a role's system for one of its users. It shares every cache with s.
func (s *System) WithAttributes(values [][]string) *System {
	own := *s
	own.attributes = append([][]string{}, values...)
	return &own
}

// number moves the attributes in front of a plan's other parameters. Without a role it changes nothing.
func (r *Role) number(q *relational.Query) *relational.Query {
	if r == nil || len(r.IsSingle) == 0 {
		return q
	}
	numbered := *q
	numbered.Input, numbered.Exprs = r.numberIn(q.Input), slices.Clone(q.Exprs)
	for i, e := range q.Exprs {
		numbered.Exprs[i] = r.numberExpr(e)
	}
	return &numbered
}

func (r *Role) numberIn(n relational.Node) relational.Node {
	return relational.Map(n, r.numberIn, r.numberExpr)
}

func (r *Role) numberExpr(e relational.Expr) relational.Expr {
	switch e := e.(type) {
	case relational.Param:
		if e.Index < 0 {
			e.Index = -1 - e.Index
		} else {
			e.Index += len(r.IsSingle)
		}
		return e
	case *relational.Exists:
		return relational.NewExists(r.numberIn(e.Input))
	case *relational.Call:
		call := *e
		call.Args = make([]relational.Expr, len(e.Args))
		for i, arg := range e.Args {
			call.Args[i] = r.numberExpr(arg)
		}
		if call.Op != relational.OpIn {
			return &call
		}
		if list, ok := call.Args[1].(relational.Param); ok && list.Array && list.Index < len(r.IsSingle) && r.IsSingle[list.Index] {
			list.Array = false
			return relational.Equal(call.Args[0], list)
		}
		return &call
	}
	return e
}

// hazards say what the rules within a plan may do.
type hazards struct{ mayRaise, readsSettings bool }

func (r *Role) hazardsOf(q *relational.Query) (h hazards) {
	if r == nil {
		return h
	}
	relational.Walk(q.Root(), func(n relational.Node) {
		if scan, ok := n.(*relational.Scan); ok {
			h.mayRaise = h.mayRaise || r.MayRaise[scan.Table]
			h.readsSettings = h.readsSettings || r.ReadsSettings[scan.Table]
		}
	}, nil)
	return h
}

type attributesKey struct{}

// start is the one gate before a statement reaches a source. It tells the audit trail what is read,
// and adds the user's attributes. A source that runs statements of its own gets them through the context.
func (s *System) start(ctx context.Context, st Statement) (context.Context, federation.Statement, error) {
	if err := s.noteReads(ctx, st.Relations); err != nil {
		return nil, federation.Statement{}, err
	}
	federated := s.federated(st)
	if s.role == nil {
		return ctx, federated, nil
	}
	attributes := s.attributes
	if attributes != nil {
		ctx = context.WithValue(ctx, attributesKey{}, attributes)
	} else if attributes, _ = ctx.Value(attributesKey{}).([][]string); attributes == nil {
		return nil, federation.Statement{}, sqlerr.New(sqlerr.InternalError, "a statement of the role %q has no user", s.role.Name)
	}
	for i, r := range st.Relations {
		federated.Relations[i].Params = slices.Concat(attributes, federated.Relations[i].Params)
		federated.Relations[i].ShunsSettings = r.hazards.readsSettings
	}
	return ctx, federated, nil
}

// discreet takes out of an error what may have come from a hidden row or a masked value.
func (s *System) discreet(st Statement, err error) error {
	if err == nil || s.role == nil {
		return err
	}
	return withoutValues(err, slices.ContainsFunc(st.Relations, func(r *Relation) bool { return r.hazards.mayRaise }))
}

// SafeError is for a user who is limited to some tables, beneath which any row may be hidden.
func SafeError(err error) error {
	if err == nil {
		return nil
	}
	return withoutValues(err, sqlerr.From(err).Code != pgerrcode.DivisionByZero)
}

// withoutValues withholds what a source has quoted, and with mayRaise the words of any error about data.
func withoutValues(err error, mayRaise bool) error {
	e := sqlerr.From(err)
	isAboutData := slices.ContainsFunc([]string{"21", "22", "2F", "38", "39", "P0"}, func(class string) bool { return strings.HasPrefix(e.Code, class) })
	if mayRaise && isAboutData {
		return &sqlerr.Error{Code: e.Code, Message: "a value could not be computed", Cause: err, Hint: withheld}
	}
	// A source may quote, or give the line of, what it could not read.
	if source := namedSource.FindString(e.Message); source != "" && (isAboutData || e.Code == sqlerr.FDWError) {
		return &sqlerr.Error{Code: e.Code, Message: source + " could not be read", Cause: err, Hint: withheld}
	}
	return err
}

var namedSource = regexp.MustCompile(`source "[^"]*"`)

const withheld = "The details are withheld from a user with limited rights, as they may show a hidden value."

// discreetRows have no warnings of sources, since those count and quote values before any rule is applied.
type discreetRows struct {
	Rows
	clean func(error) error
}

func (r discreetRows) Err() error                { return r.clean(r.Rows.Err()) }
func (r discreetRows) Warnings() []*sqlerr.Error { return SafeWarnings(r.Rows.Warnings()) }

// run and steps are the only ways by which a statement reaches the federation.
func (s *System) run(ctx context.Context, st Statement) (Rows, error) {
	ctx, federated, err := s.start(ctx, st)
	if err != nil {
		return nil, err
	}
	rows, err := s.runAdmitted(ctx, federated)
	switch {
	case err != nil:
		return nil, s.discreet(st, err)
	case s.role != nil:
		return discreetRows{rows, func(err error) error { return s.discreet(st, err) }}, nil
	}
	return rows, nil
}

func (s *System) steps(ctx context.Context, st Statement, analyze bool) ([]federation.Step, error) {
	ctx, federated, err := s.start(ctx, st)
	if err != nil {
		return nil, err
	}
	steps, err := s.explainAdmitted(ctx, federated, analyze)
	return steps, s.discreet(st, err)
}

// SafeWarnings returns those that tell nothing of the rows that were read.
func SafeWarnings(warnings []*sqlerr.Error) []*sqlerr.Error {
	return slices.DeleteFunc(slices.Clone(warnings), func(w *sqlerr.Error) bool { return w.Code != sqlerr.StaleCopy })
}

package catalog

import (
	"fmt"
	"slices"

	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/model/shape"
	"github.com/risgw/risgw/internal/model/sqlerr"
)

// View is a join of tables that the bodies of some mappings share. What else a body
// asks of a row is in the guards of its atoms, so a family of mappings that differ
// only in constants is one View.
//
// Within a View, equal arguments, terms, clauses and snippets are the same pointer.
type View struct {
	Tables []*schema.Table
	Joins  [][2]schema.Ref
	// Unavailable is set if the view only stands in for a body that could not be described.
	Unavailable *sqlerr.Error

	args     map[string]*Arg
	terms    map[string]*Term
	clauses  map[string]*Clause
	snippets map[string]*schema.Snippet
}

// Term is a constant, or a constructor applied to the columns of a View.
type Term struct {
	Shape *shape.Shape
	Args  []*Arg

	Const  rdf.Term
	Values []string // the arguments of a constant

	// Alias is set, under canonical IRIs, on a term that is made from another. Args are then the other's.
	Alias *Alias

	implied bool
	among   shape.DataRange // the values that an implied literal may have
}

// IsType reports whether t is rdf:type.
func (t *Term) IsType() bool { return t.Const == rdf.Type }

// IsConst reports whether t is the same in every row.
func (t *Term) IsConst() bool { return t.Args == nil }

// MayEqual reports whether two terms are the same in some row.
func (t *Term) MayEqual(u *Term) bool {
	switch {
	case t.IsConst() && u.IsConst():
		return t.Const == u.Const
	case t.Shape == u.Shape:
		return true
	case t.IsConst():
		_, ok := u.Shape.Match(t.Const)
		return ok
	case u.IsConst():
		return u.MayEqual(t)
	}
	return shape.Overlap(t.Shape, u.Shape)
}

// Arg is an argument of a Term: a column, or a text made from columns.
type Arg struct {
	ID   int
	Type schema.Type
	Refs []schema.Ref
	// Text, over Refs, is the argument unless IsColumn or IsRow is set.
	Text     shape.Text
	IsColumn bool
	// IsRow stands for a text that tells apart any two combinations of Refs, NULLs included.
	IsRow bool
	// Converts is set if it is the only column of Refs, converted to Type.
	Converts bool
	// Casts is set if Text takes each column through View.Cast.
	Casts bool
	// Lower puts a language tag in lower case.
	Lower bool
	// Base goes in front of a text that has no scheme.
	Base string
}

func (l *loader) view(body *schema.Body) *View {
	key := fmt.Sprint(body.Joins)
	for _, table := range body.Tables {
		if _, known := l.tables[table]; !known {
			l.tables[table] = len(l.tables)
		}
		key += fmt.Sprint(" ", l.tables[table])
	}
	if l.views[key] == nil {
		l.views[key] = newView(body.Tables, body.Joins)
	}
	return l.views[key]
}

func newView(tables []*schema.Table, joins [][2]schema.Ref) *View {
	return &View{
		Tables: tables, Joins: joins,
		args: map[string]*Arg{}, terms: map[string]*Term{}, clauses: map[string]*Clause{}, snippets: map[string]*schema.Snippet{},
	}
}

// Column returns the column that r refers to.
func (v *View) Column(r schema.Ref) schema.Column { return v.Tables[r.Table].Columns[r.Column] }

// equals returns the columns that the joins make equal to r, r first.
func (v *View) equals(r schema.Ref) []schema.Ref {
	refs := []schema.Ref{r}
	for i := 0; i < len(refs); i++ {
		for _, join := range v.Joins {
			for side, ref := range join {
				if ref == refs[i] && !slices.Contains(refs, join[1-side]) {
					refs = append(refs, join[1-side])
				}
			}
		}
	}
	return refs
}

// representative returns the first of the columns that are equal to r.
func (v *View) representative(r schema.Ref) schema.Ref {
	return slices.MinFunc(v.equals(r), compareRefs)
}

func compareRefs(a, b schema.Ref) int {
	if a.Table != b.Table {
		return a.Table - b.Table
	}
	return a.Column - b.Column
}

// notNull reports whether r has a value in every row of the view.
func (v *View) notNull(r schema.Ref) bool { return v.Column(r).NotNull || len(v.equals(r)) > 1 }

// Determined returns, for each table, whether the values of refs leave at most one of its rows.
func (v *View) Determined(refs []schema.Ref) []bool {
	known := map[schema.Ref]bool{}
	for _, r := range refs {
		known[v.representative(r)] = true
	}
	determined := make([]bool, len(v.Tables))
	for again := true; again; {
		again = false
		for t, table := range v.Tables {
			lacks := func(column int) bool { return !known[v.representative(schema.Ref{Table: t, Column: column})] }
			if determined[t] || !slices.ContainsFunc(table.Keys, func(key []int) bool { return !slices.ContainsFunc(key, lacks) }) {
				continue
			}
			determined[t], again = true, true
			for _, join := range v.Joins {
				if join[0].Table == t || join[1].Table == t {
					known[v.representative(join[0])] = true
				}
			}
		}
	}
	if last := len(determined) - 1; v.computes() {
		determined[last] = !slices.Contains(determined[:last], false)
	}
	return determined
}

func (v *View) column(r schema.Ref) *Arg {
	t := v.Column(r).Type
	if t == schema.JSON {
		// Equal jsonb values may be written differently.
		return v.lexical(r, false)
	}
	return v.arg(Arg{Type: t, Refs: []schema.Ref{r}, IsColumn: true})
}

// suited converts a column none of whose values could be written as a literal of a datatype, if the meaning is plain.
func (v *View) suited(a *Arg, datatype string) *Arg {
	_, isInteger := shape.IntegerBounds[datatype]
	converted := Arg{Refs: a.Refs, Text: shape.Text{Parts: []string{"", ""}, Args: []int{0}}, Converts: true}
	switch {
	case !a.IsColumn:
		return a
	case a.Type == schema.Float && (isInteger || datatype == rdf.XSDDecimal):
		converted.Type = schema.Numeric
	case a.Type == schema.Date && datatype == rdf.XSDDateTime:
		converted.Type = schema.Timestamp
	case (a.Type == schema.Timestamp || a.Type == schema.TimestampTZ) && datatype == rdf.XSDDate:
		converted.Type = schema.Date
	default:
		return a
	}
	return v.arg(converted)
}

// lexical returns a column's canonical form.
func (v *View) lexical(r schema.Ref, lower bool) *Arg {
	if v.Column(r).Type == schema.Text && !lower {
		return v.column(r)
	}
	return v.arg(Arg{Refs: []schema.Ref{r}, Text: shape.Text{Parts: []string{"", ""}, Args: []int{0}}, Lower: lower})
}

func (v *View) arg(a Arg) *Arg {
	key := fmt.Sprintf("%d%v%q%d%t%t%t%t%t%t%s", a.Type, a.Refs, a.Text.Parts, a.Text.Args, a.Text.Encode, a.IsColumn, a.IsRow, a.Converts, a.Casts, a.Lower, a.Base)
	if v.args[key] == nil {
		a.ID = len(v.args) + 1
		v.args[key] = &a
	}
	return v.args[key]
}

func (v *View) term(s *shape.Shape, args ...*Arg) *Term {
	key := s.Key()
	for _, a := range args {
		key += fmt.Sprint(" ", a.ID)
	}
	if v.terms[key] == nil {
		v.terms[key] = &Term{Shape: s, Args: args}
	}
	return v.terms[key]
}

func (v *View) snippet(s schema.Snippet) *schema.Snippet {
	key := fmt.Sprintf("%q%v", s.Parts, s.Refs)
	if v.snippets[key] == nil {
		v.snippets[key] = &s
	}
	return v.snippets[key]
}

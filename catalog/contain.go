package catalog

import (
	"slices"

	"github.com/risgw/risgw/internal/model/schema"
)

// Rows is a selection from a View with some of its terms.
type Rows struct {
	View  *View
	Guard Guard
	Terms []*Term // a nil term is one that does not matter
}

// Contains reports whether, on any data that respects the foreign keys, each
// row of part has one in whole that builds the same terms.
func (whole Rows) Contains(part Rows) bool {
	if whole.View == part.View || whole.View == nil {
		same := slices.EqualFunc(whole.Terms, part.Terms, func(w, p *Term) bool { return w == nil || w == p })
		if same && (whole.View == nil || part.Guard.Implies(whole.Guard)) {
			return true
		}
	}
	if whole.View == nil || part.View == nil || len(whole.View.Tables) != 1 || len(whole.View.Joins) > 0 {
		return false
	}
	parent := whole.View.Tables[0]
	for t, table := range part.View.Tables {
		if table == parent && whole.containsThrough(part, func(column int) (schema.Ref, bool) {
			return schema.Ref{Table: t, Column: column}, true
		}) {
			return true
		}
		for _, key := range table.ForeignKeys {
			if key.Parent == parent && part.excludesNull(t, key.Columns) && whole.containsThrough(part, func(column int) (schema.Ref, bool) {
				at := slices.Index(key.ParentColumns, column)
				return schema.Ref{Table: t, Column: key.Columns[max(at, 0)]}, at >= 0
			}) {
				return true
			}
		}
	}
	return false
}

func (whole Rows) excludesNull(table int, columns []int) bool {
	for _, column := range columns {
		r := whole.View.representative(schema.Ref{Table: table, Column: column})
		if !whole.View.notNull(r) && slices.ContainsFunc(whole.Guard, func(c *Clause) bool { return !c.excludesNull(r) }) {
			return false
		}
	}
	return true
}

// containsThrough is Contains, given a row of whole's table whose columns are those of part that counterpart returns.
func (whole Rows) containsThrough(part Rows, counterpart func(column int) (schema.Ref, bool)) bool {
	sameArg := func(w, p *Arg) bool {
		r, ok := schema.Ref{}, w.IsColumn && p.IsColumn
		if ok {
			r, ok = counterpart(w.Refs[0].Column)
		}
		return ok && part.View.representative(r) == p.Refs[0]
	}
	sameTerm := func(w, p *Term) bool {
		if w == nil || p == nil || w.IsConst() {
			return w == nil || w == p
		}
		if (w.Alias == nil) != (p.Alias == nil) || w.Alias != nil && (w.Alias.Via != p.Alias.Via || w.Alias.Of.Shape != p.Alias.Of.Shape || w.Alias.Of.IsConst()) {
			return false
		}
		return w.Shape == p.Shape && slices.EqualFunc(w.Args, p.Args, sameArg)
	}
	holds := func(c *Clause) bool {
		return len(c.Tests)+len(c.Where)+len(c.Values) == 0 && !slices.ContainsFunc(c.NotNull, func(needed schema.Ref) bool {
			r, ok := counterpart(needed.Column)
			return !ok || !part.excludesNull(r.Table, []int{r.Column})
		})
	}
	return slices.EqualFunc(whole.Terms, part.Terms, sameTerm) && slices.ContainsFunc(whole.Guard, holds)
}

package sparql2sql

import (
	"strconv"

	"github.com/risgw/risgw/catalog"
	"github.com/risgw/risgw/rewrite"
	"github.com/risgw/risgw/sparql2sql/plan"
)

// CopyRows returns the rows of one table of MAT's copy, each once.
func CopyRows(part *catalog.CopyPart) (*Relation, error) {
	u, union := unfolder{compiler: &compiler{}}, &rewrite.Union{}
	for at, s := range part.Shapes {
		if u.slots = append(u.slots, rewrite.Slot{Var: strconv.Itoa(at)}); s != nil {
			union.Vars = append(union.Vars, at)
		}
	}
	for _, a := range part.Atoms {
		if a.View.Unavailable != nil {
			return nil, a.View.Unavailable
		}
		union.Matches = append(union.Matches, &rewrite.Match{Rows: catalog.Rows{View: a.View, Guard: a.Guard, Terms: a.Quad[:]}})
	}
	rows := u.union(union, true)
	if u.err != nil {
		return nil, u.err
	}
	r := &Relation{rows: unordered(rows)}
	for _, at := range union.Vars {
		for i, t := range part.Shapes[at].Types {
			output := plan.Null(t)
			if v := rows.vars[u.slots[at].Var]; len(v.alts) > 0 {
				output = v.alts[0].args[i]
			}
			r.add(catalog.ColumnName(len(r.Columns)), value{}, output)
		}
	}
	return r, nil
}

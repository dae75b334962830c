package plan

import (
	"slices"
	"strings"

	"github.com/risgw/risgw/internal/model/schema"
)

// union writes a UNION ALL that PostgreSQL can look keys up in.
//
// It takes a join's keys into the branches only if they agree in their types and none has a WHERE.
// So each column is cast to one type, and the conditions on a single table become a last column that
// is tested outside. PostgreSQL moves that test back in, where it can use an index as before.
func (p *printer) union(u *Union) block {
	lifts := func(b Branch) bool {
		inputs, conds := Parts(b.Input)
		if len(inputs) != 1 || len(conds) == 0 || slices.ContainsFunc(conds, func(cond Expr) bool { return !IsMovable(cond) && SourceOf(cond) == "" }) {
			return false
		}
		scan, ok := inputs[0].(*Scan)
		return ok && scan.Table.Source != ""
	}
	cols, lateral := u.Cols, len(Free(u)) > 0
	var kept *Col
	if !lateral && p.joins && slices.ContainsFunc(u.Branches, lifts) {
		kept = &Col{Name: "kept", T: True.Type()}
		cols = append(slices.Clip(cols), kept)
	}
	types := p.unionTypes(u)
	texts := make([]string, len(u.Branches))
	for i, b := range u.Branches {
		input, test := b.Input, True
		if kept != nil && lifts(b) {
			inputs, conds := Parts(input)
			input, test = inputs[0], And(conds...)
		}
		texts[i] = p.branch(input, func() []string {
			columns := make([]string, len(b.Exprs))
			for k, e := range b.Exprs {
				columns[k] = p.typed(e, types[k])
			}
			if kept != nil {
				columns = append(columns, p.expr(p.asStored(test)))
			}
			return columns
		})
	}
	result := block{from: []item{p.derived(strings.Join(texts, "\nUNION ALL\n"), cols, lateral)}}
	for k, col := range u.Cols {
		p.stored[col] = types[k]
	}
	if kept != nil {
		result.where = []Expr{kept}
	}
	return result
}

// unionTypes returns the SQL type of each column: the narrower one that all its sources store it in, if there is one.
func (p *printer) unionTypes(u *Union) []string {
	types := make([]string, len(u.Cols))
	for k, col := range u.Cols {
		for _, b := range u.Branches {
			own, _ := b.Exprs[k].(*Col)
			switch stored := p.stored[own]; {
			case IsNull(b.Exprs[k]) || isZero(b.Exprs[k]):
			case stored != "" && (types[k] == "" || types[k] == stored):
				types[k] = stored
			default:
				types[k] = col.T.String()
			}
		}
		if types[k] == "" {
			types[k] = col.T.String()
		}
	}
	return types
}

func (p *printer) typed(e Expr, sqlType string) string {
	col, isCol := e.(*Col)
	switch {
	case IsNull(e):
		return "NULL::" + sqlType
	case isCol && p.stored[col] != "" && p.stored[col] != sqlType:
		return p.operand(e, bindsCast) + "::" + sqlType
	}
	if c, isConst := e.(Const); isConst && c.T == schema.Int {
		return literal(c.Value) + "::" + sqlType
	}
	// A choice among integers is only as wide as they are.
	if call, ok := e.(*Call); ok && call.T == schema.Int && (call.Op == OpIf || call.Op == OpCoalesce) {
		return p.operand(e, bindsCast) + "::" + sqlType
	}
	return p.expr(e)
}

// isZero reports whether e is 0 wherever it has a value, and so fits an integer of any width.
func isZero(e Expr) bool {
	if when, ok := As(e, OpIf); ok {
		return IsNull(when.Args[2]) && isZero(when.Args[1])
	}
	return e == Const{T: schema.Int, Value: "0"}
}

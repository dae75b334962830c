package sparql2sql

import (
	"maps"
	"slices"

	"github.com/risgw/risgw/internal/model/shape"
	"github.com/risgw/risgw/sparql2sql/plan"
)

// merge returns the variables of two compatible solutions, and the conditions under which they are.
func merge(left, right bindings) (bindings, []plan.Expr) {
	merged := bindings{}
	maps.Copy(merged, left)
	var conds []plan.Expr
	for _, name := range right.names() {
		v, shared := left[name]
		if !shared {
			merged[name] = right[name]
			continue
		}
		cond, both := compatible(v, right[name])
		merged[name], conds = both, append(conds, cond)
	}
	return merged, conds
}

func joinOf(left, right relation) relation {
	vars, conds := merge(left.vars, right.vars)
	return relation{node: plan.NewJoin([]plan.Node{left.node, right.node}, conds...), vars: vars}
}

// unionOf concatenates relations. With disjoint, no solution is in two of them.
func unionOf(branches []relation, disjoint bool) relation {
	if len(branches) == 1 {
		return branches[0]
	}
	union, all := &plan.Union{Branches: make([]plan.Branch, len(branches)), Unique: disjoint}, bindings{}
	for i, b := range branches {
		var args []plan.Expr
		for _, name := range b.vars.names() {
			args = append(args, b.vars[name].args()...)
		}
		union.Branches[i].Input, union.Unique = b.node, union.Unique && plan.IsUnique(b.node, args)
		maps.Copy(all, b.vars)
	}
	for _, name := range all.names() {
		values, certain := make([]value, len(branches)), true
		for i, b := range branches {
			values[i], certain = b.vars[name], certain && b.vars[name].certain
		}
		shapes := shapesOf(values)
		if len(shapes) > mostShapes {
			for i, v := range values {
				values[i] = v.asText()
			}
			shapes = shapesOf(values)
		}
		columns := make([][]plan.Expr, len(branches))
		for i, v := range values {
			columns[i] = spread(shapes, v)
		}
		all[name] = gather(shapes, addColumns(union, name, columns), certain)
	}
	return relation{node: union, vars: all}
}

// mostShapes is how many shapes a variable of a union may have before its IRIs and its
// languages are written out. Each shape takes columns in every branch, which is quadratic.
const mostShapes = 48

func shapesOf(values []value) []*shape.Shape {
	var shapes []*shape.Shape
	seen := map[string]bool{}
	for _, v := range values {
		for _, a := range v.alts {
			if !seen[a.Key()] {
				seen[a.Key()], shapes = true, append(shapes, a.Shape)
			}
		}
	}
	return shapes
}

// asText returns v with one alternative for all IRIs, and one for all strings that have a language.
func (v value) asText() value {
	alts := slices.Clone(v.alts)
	for i, a := range alts {
		if isIRI(a) {
			alts[i] = newAlt(shape.AnyIRI, a.form())
		} else if a.Lang != "" {
			alts[i] = newAlt(shape.AnyLang, a.form(), plan.When(a.active(), a.lang()))
		}
	}
	return newValue(v.certain, alts...)
}

// addColumns gives each branch its expressions, and returns the union's. A constant that all share needs no column.
func addColumns(union *plan.Union, name string, columns [][]plan.Expr) []plan.Expr {
	if len(columns) == 0 {
		return nil
	}
	exprs := slices.Clone(columns[0])
	for k, e := range exprs {
		if _, isConst := e.(plan.Const); isConst && !slices.ContainsFunc(columns, func(c []plan.Expr) bool { return c[k] != e }) {
			continue
		}
		col := &plan.Col{Name: name, T: e.Type()}
		exprs[k], union.Cols = col, append(union.Cols, col)
		for i := range union.Branches {
			union.Branches[i].Exprs = append(union.Branches[i].Exprs, columns[i][k])
		}
	}
	return exprs
}

// groupOn returns a group over r with keys that identify the terms of some variables, and those variables above it.
func groupOn(r relation, names []string) (*plan.Group, bindings) {
	group, vars := &plan.Group{Input: r.node}, bindings{}
	known := map[plan.Expr]plan.Expr{}
	for _, name := range names {
		vars[name] = r.vars[name].normal().mapArgs(func(arg plan.Expr) plan.Expr {
			if _, isConst := arg.(plan.Const); isConst {
				return arg
			}
			if known[arg] == nil {
				key := plan.Define(name, arg)
				known[arg], group.Keys = key.Col, append(group.Keys, key)
			}
			return known[arg]
		})
	}
	return group, vars
}

func distinctOf(r relation) relation {
	group, vars := groupOn(r, r.vars.names())
	if plan.IsUnique(r.node, plan.ExprsOf(group.Keys)) && len(group.Keys) == 0 {
		return r
	}
	if len(group.Keys) == 0 {
		return relation{node: plan.Filter(plan.Unit, plan.NewExists(r.node)), vars: vars}
	}
	return relation{node: group, vars: vars}
}

// nullable returns r with values that become unbound where a left join fills r's columns with NULL.
func nullable(r relation) relation {
	own := plan.SetOf(r.node)
	var witness plan.Expr
	for _, name := range r.vars.names() {
		if v := r.vars[name]; witness == nil && v.certain && len(v.alts) == 1 && own.NullWith(v.alts[0].args[0]) {
			witness = v.alts[0].args[0]
		}
	}
	vars := bindings{}
	for _, name := range r.vars.names() {
		v := r.vars[name].mapArgs(func(arg plan.Expr) plan.Expr {
			if own.NullWith(arg) {
				return arg
			}
			if witness == nil {
				found := plan.Define("found", plan.True)
				r.node, witness = &plan.Extend{Input: r.node, Defs: []plan.Def{found}}, found.Col
			}
			return plan.When(plan.NotNull(witness), arg)
		})
		vars[name] = newValue(false, v.alts...)
	}
	return relation{node: r.node, vars: vars}
}

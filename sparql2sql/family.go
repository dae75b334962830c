package sparql2sql

import (
	"encoding/binary"
	"slices"
	"strconv"

	"github.com/risgw/risgw/catalog"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/model/shape"
	"github.com/risgw/risgw/rewrite"
	"github.com/risgw/risgw/sparql2sql/plan"
)

// A piece is one member of an unfolded union.
type piece struct {
	relation
	// For each variable of the union: its shape, and its constants if it has only those.
	shapes    []*shape.Shape
	constants []map[*catalog.Term]bool
}

func (p piece) mayShare(q piece) bool {
	if !slices.EqualFunc(p.shapes, q.shapes, shape.Overlap) {
		return false
	}
	for i, mine := range p.constants {
		theirs := q.constants[i]
		if len(theirs) < len(mine) {
			mine, theirs = theirs, mine
		}
		shared := mine == nil
		for term := range mine {
			shared = shared || theirs[term]
		}
		if !shared {
			return false
		}
	}
	return true
}

// A member is one clause of a match.
type member struct {
	*rewrite.Match
	clause *catalog.Clause
}

// pieces reads each view once for all the matches that differ only in constants.
//
//	before: Scan(t) WHERE type = 1, ?c = :A  ∪  Scan(t) WHERE type = 2, ?c = :B  ∪ …
//	after:  Scan(t) ⋈ VALUES (1, :A), (2, :B), …
//
// Facts have no view, and so become a table of constants alone.
func (u unfolder) pieces(union *rewrite.Union) []piece {
	var pieces []piece
	for _, family := range groupBy(union.Matches, signatures()) {
		var members []member
		var guard catalog.Guard
		for _, m := range family {
			for _, clause := range m.Guard {
				members, guard = append(members, member{m, clause}), append(guard, clause)
			}
			if m.View == nil {
				members = append(members, member{m, &catalog.Clause{}})
			}
		}
		varies := slices.ContainsFunc(family, func(m *rewrite.Match) bool { return !slices.Equal(m.Terms, family[0].Terms) })
		if !varies && guard != nil {
			scan := scanView(family[0].View)
			pieces = append(pieces, u.piece(union, scan, members[:1], nil, scan.guard(guard)))
			continue
		}
		for _, alike := range groupBy(members, func(m member) string { return m.clause.Form }) {
			scan := scanView(family[0].View)
			pieces = append(pieces, u.piece(union, scan, alike, alike[0].clause.Tests, scan.untested(alike[0].clause)...))
		}
	}
	return pieces
}

// signatures returns a function that gives the same text for matches that differ only in constants.
func signatures() func(*rewrite.Match) string {
	ids := map[any]uint32{}
	var text []byte
	add := func(x any) {
		id, known := ids[x]
		if !known {
			id = uint32(len(ids)) //nolint:gosec // The parts of a rewriting are far fewer.
			ids[x] = id
		}
		text = binary.BigEndian.AppendUint32(text, id)
	}
	return func(m *rewrite.Match) string {
		text = text[:0]
		add(m.View)
		for _, term := range m.Terms {
			if term != nil && term.IsConst() {
				add(term.Shape)
			} else {
				add(term)
			}
		}
		for _, pair := range m.Equal {
			add(pair)
		}
		return string(text)
	}
}

// piece joins a view with the constants of members: the values of their tests, then the arguments of their constant terms.
func (u unfolder) piece(union *rewrite.Union, scan *viewScan, members []member, tests []catalog.Test, conds ...plan.Expr) piece {
	first := members[0]
	var types []schema.Type
	for _, test := range tests {
		types = append(types, test.Arg.Type)
	}
	for _, slot := range union.Vars {
		if term := first.Terms[slot]; term.IsConst() {
			types = append(types, term.Shape.Types...)
		}
	}
	rows := make([][]*string, len(members))
	for i, m := range members {
		for k := range tests {
			rows[i] = append(rows[i], &m.clause.Tests[k].Value)
		}
		for _, slot := range union.Vars {
			for k := range m.Terms[slot].Values {
				rows[i] = append(rows[i], &m.Terms[slot].Values[k])
			}
		}
	}
	table, cols := constantTable(types, rows, true)
	for k, test := range tests {
		conds = append(conds, plan.Equal(scan.arg(test.Arg), cols[k]))
	}
	p, cols := piece{relation: relation{vars: bindings{}}}, cols[len(tests):]
	for _, slot := range union.Vars {
		term := first.Terms[slot]
		var constants map[*catalog.Term]bool
		if p.vars[u.slots[slot].Var] = scan.term(term); term.IsConst() {
			p.vars[u.slots[slot].Var], cols = newValue(true, newAlt(term.Shape, cols[:len(term.Values)]...)), cols[len(term.Values):]
			constants = map[*catalog.Term]bool{}
			for _, m := range members {
				constants[m.Terms[slot]] = true
			}
		}
		p.shapes, p.constants = append(p.shapes, term.Shape), append(p.constants, constants)
	}
	conds = append(conds, u.equalities(first.Match, scan)...)
	p.node = plan.NewJoin([]plan.Node{scan.node(), table}, conds...)
	return p
}

func (u unfolder) equalities(m *rewrite.Match, scan *viewScan) []plan.Expr {
	var conds []plan.Expr
	for slot, term := range m.Terms {
		if wanted := u.slots[slot].Const; term != nil && wanted != nil {
			conds = append(conds, sameTerm(scan.term(term), constantValue(wanted)))
		}
	}
	for _, pair := range m.Equal {
		conds = append(conds, sameTerm(scan.term(pair[0]), scan.term(pair[1])))
	}
	return conds
}

// constantTable returns a node with some rows, and an expression for each column.
// A column that has one value throughout is a constant.
func constantTable(types []schema.Type, rows [][]*string, asSet bool) (plan.Node, []plan.Expr) {
	table := &schema.Table{Name: "constants"}
	exprs := make([]plan.Expr, len(types))
	var varying []int
	for i, t := range types {
		if len(rows) == 0 || slices.ContainsFunc(rows, func(row []*string) bool { return cellKey(row[i]) != cellKey(rows[0][i]) }) {
			varying, table.Columns = append(varying, i), append(table.Columns, schema.Column{Type: t})
		} else if exprs[i] = plan.Null(t); rows[0][i] != nil {
			exprs[i] = plan.Const{T: t, Value: *rows[0][i]}
		}
	}
	seen, isKey := make(map[string]bool, len(rows)), true
	for _, row := range rows {
		kept, key := make([]*string, len(varying)), ""
		for k, i := range varying {
			cell := cellKey(row[i])
			kept[k], key, isKey = row[i], key+strconv.Itoa(len(cell))+":"+cell, isKey && row[i] != nil
		}
		if !seen[key] || !asSet {
			isKey, seen[key], table.Data = isKey && !seen[key], true, append(table.Data, kept)
		}
	}
	if len(table.Data) == 1 {
		return plan.Unit, exprs
	}
	scan, key := plan.NewScan(table), make([]int, len(varying))
	for k, i := range varying {
		exprs[i], key[k] = scan.Cols[k], k
	}
	if table.Rows = float64(len(table.Data)); isKey {
		table.Keys = [][]int{key}
	}
	return scan, exprs
}

// cellKey stands for NULL by a byte that is not UTF-8.
func cellKey(cell *string) string {
	if cell == nil {
		return "\xff"
	}
	return *cell
}

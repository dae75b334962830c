package plan

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/syntax/pgsql/quote"
)

// Tree writes a query for people, a node to a line. Columns of one name are told apart by a number.
func (q *Query) Tree() string {
	w := &treeWriter{names: map[*Col]string{}, taken: map[string]int{}, uses: UsesIn(q.Root())}
	input := w.node(q.Input)
	outputs := make([]string, len(q.Exprs))
	for i, e := range q.Exprs {
		outputs[i] = q.Names[i] + " = " + w.expr(e)
	}
	return strings.TrimSpace("Query "+strings.Join(outputs, ", ")) + nested(input)
}

// Describe writes an expression for people, with each column under its own name.
func Describe(e Expr) string { return (&treeWriter{}).expr(e) }

type treeWriter struct {
	names map[*Col]string // nil if they need not differ
	taken map[string]int
	uses  Uses
}

func nested(lines ...string) (text string) {
	for _, line := range lines {
		text += "\n  " + indent(line)
	}
	return text
}

func (w *treeWriter) col(c *Col) string {
	name := c.Name
	if name == "" {
		name = "value"
	}
	if w.names == nil {
		return name
	}
	if w.names[c] == "" {
		w.taken[name]++
		if n := w.taken[name]; n > 1 {
			name += "#" + strconv.Itoa(n)
		}
		w.names[c] = name
	}
	return w.names[c]
}

func listed[T any](items []T, separator string, write func(T) string) string {
	texts := make([]string, len(items))
	for i, item := range items {
		texts[i] = write(item)
	}
	return strings.Join(texts, separator)
}

func (w *treeWriter) def(d Def) string {
	value := w.expr(d.Expr)
	return w.col(d.Col) + " = " + value
}

func (w *treeWriter) branch(b Branch) string {
	input := w.node(b.Input)
	return strings.TrimSpace("Branch "+listed(b.Exprs, ", ", w.expr)) + nested(input)
}

func (w *treeWriter) order(o Order) string {
	text := w.expr(o.Expr)
	if o.Descending {
		text += " desc"
	}
	if o.NullIsGreatest {
		text += " null greatest"
	}
	return text
}

// node names the columns of the inputs first, so that those of the tables keep their plain names.
func (w *treeWriter) node(n Node) string {
	var inputs []string
	switch n := n.(type) {
	case *Union:
		for _, b := range n.Branches {
			inputs = append(inputs, w.branch(b))
		}
	case *Recursive:
		inputs = []string{w.branch(n.Base), w.branch(n.Step)}
	default:
		for _, input := range Inputs(n) {
			inputs = append(inputs, w.node(input))
		}
	}
	return strings.TrimSpace(w.heading(n)) + nested(inputs...)
}

func (w *treeWriter) heading(n Node) string {
	switch n := n.(type) {
	case *Scan:
		var read []*Col
		for _, col := range n.Cols {
			if w.uses[col] > 0 {
				read = append(read, col)
			}
		}
		return "Scan " + strings.TrimPrefix(n.Table.Source+"."+n.Table.Name, ".") + "(" + listed(read, ", ", w.col) + ")"
	case *Join:
		if len(n.Inputs) == 1 {
			return "Filter " + listed(n.Conds, " and ", w.operand)
		}
		return "Join " + listed(n.Conds, " and ", w.operand)
	case *LeftJoin:
		return "LeftJoin " + listed(n.Conds, " and ", w.operand)
	case *Extend:
		if n.Fence {
			return "Fence " + listed(n.Defs, ", ", w.def)
		}
		return "Extend " + listed(n.Defs, ", ", w.def)
	case *Union:
		return "Union " + listed(n.Cols, ", ", w.col)
	case *Group:
		if len(n.Aggregates) == 0 {
			return "Distinct " + listed(n.Keys, ", ", w.def)
		}
		return "Group [" + listed(n.Keys, ", ", w.def) + "] " + listed(n.Aggregates, ", ", w.def)
	case *Slice:
		return w.slice(n)
	case *Recursive:
		return "Recursive " + listed(n.Cols, ", ", w.col)
	case *Work:
		return "Work " + listed(n.Cols, ", ", w.col)
	}
	return fmt.Sprintf("%T", n)
}

func (w *treeWriter) slice(s *Slice) string {
	text := "Slice"
	if len(s.Order) > 0 {
		text += " by " + listed(s.Order, ", ", w.order)
	}
	if s.Offset > 0 {
		text += fmt.Sprint(" offset ", s.Offset)
	}
	if s.Limit >= 0 {
		text += fmt.Sprint(" limit ", s.Limit)
	}
	return text
}

var (
	infixNames  = map[Op]string{OpAnd: " and ", OpOr: " or ", OpEqual: " = ", OpLess: " < ", OpLessEqual: " <= "}
	prefixNames = map[Op]string{
		OpNot: "not", OpIsTrue: "is_true", OpNotNull: "not_null", OpIn: "in", OpIf: "if", OpCoalesce: "coalesce", OpConcat: "concat", OpUnicode: "unicode",
	}
)

func (w *treeWriter) operand(e Expr) string {
	if call, ok := e.(*Call); ok && (call.Op == OpAnd || call.Op == OpOr) {
		return "(" + w.expr(e) + ")"
	}
	return w.expr(e)
}

func (w *treeWriter) expr(e Expr) string {
	switch e := e.(type) {
	case *Col:
		return w.col(e)
	case Const:
		switch {
		case e.Null:
			return "null"
		case e.T == schema.Bool:
			return strconv.FormatBool(e == True)
		case e.T == schema.Int || e.T == schema.Numeric:
			return e.Value
		}
		return quote.Literal(e.Value)
	case Param:
		return "$" + strconv.Itoa(e.Index)
	case *Exists:
		if w.names == nil {
			return "exists(…)"
		}
		return "exists(" + indent(nested(w.node(e.Input))) + ")"
	case *Call:
		return w.call(e)
	}
	return fmt.Sprintf("%T", e)
}

func (w *treeWriter) call(c *Call) string {
	switch {
	case c.Func == Cast:
		return "cast(" + w.expr(c.Args[0]) + " as " + c.T.String() + ")"
	case c.Op == OpFunc:
		return c.Func.Name + "(" + listed(c.Args, ", ", w.expr) + ")"
	case infixNames[c.Op] != "":
		return listed(c.Args, infixNames[c.Op], w.operand)
	case c.Op != OpSQL:
		return prefixNames[c.Op] + "(" + listed(c.Args, ", ", w.expr) + ")"
	}
	text := "sql{"
	for i, arg := range c.Args {
		text += c.Parts[i] + w.operand(arg)
	}
	return text + c.Parts[len(c.Args)] + "}"
}

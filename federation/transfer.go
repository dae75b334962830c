package federation

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/risgw/risgw/federation/postgres"
	"github.com/risgw/risgw/federation/source"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/model/sqlerr"
	"github.com/risgw/risgw/sparql2sql/plan"
)

const (
	// mostBuffered is how many bytes of rows one statement holds, to send them as arrays.
	mostBuffered = 16 << 20
	// alwaysBuffered is what a transfer may hold beyond that, so that small ones do not tie up a connection.
	alwaysBuffered = 64 << 10
)

// errTooLarge moves a statement to the engine, where rows can be streamed into tables.
var errTooLarge = errors.New("the fragments are too large to send as parameters")

// A transfer brings the rows of one query to the site. Fragments that ask for the same rows share it.
type transfer struct {
	source string
	types  []schema.Type
	// One of these says what to fetch.
	query *postgres.Query
	scan  *source.Scan
	whole *Relation

	keys    []keys
	isEmpty bool // the keys leave no row
	rows    *buffer
	streams bool // more rows wait behind the buffer
	elapsed time.Duration
}

// transferOf also returns what is the same for two fragments that ask for the same rows.
func (e *execution) transferOf(f *fragment) (t *transfer, identity string) {
	t = &transfer{source: f.source, whole: f.whole, keys: f.keys, isEmpty: f.isEmpty()}
	if f.whole != nil {
		return t, fmt.Sprintf("%p", f)
	}
	if _, isSQL := e.database(f.source); !isSQL {
		t.scan = scanOf(f)
		return t, fmt.Sprintf("%p %d %v %#v %#v", t.scan.Table, t.scan.Limit, t.scan.Top, narrowing(t.scan), t.scan.AnyOf)
	}
	node, params := f.node, f.params
	for _, k := range f.keys {
		node = plan.Filter(node, plan.In(k.col, plan.Param{T: k.col.T, Index: len(params), Array: true}))
		params = append(slices.Clip(params), k.values)
	}
	q := &plan.Query{Branch: plan.Branch{Input: node, Exprs: plan.ColExprs(f.cols)}}
	for _, col := range f.cols {
		q.Names = append(q.Names, columnName(col))
	}
	b := &builder{unicode: f.unicode}
	b.query.SQL = b.write(q, params)
	t.query = &b.query
	return t, f.source + b.identity()
}

func columnName(col *plan.Col) string {
	if col.Name == "" {
		return "value"
	}
	return col.Name
}

// settle gives the stand-in the columns of the transfer.
func (f *fragment) settle() {
	t, cols := f.transfer, f.cols
	if t.scan != nil {
		cols = nil
		for _, column := range t.scan.Columns {
			cols = append(cols, plan.Outputs(f.node)[column])
		}
	}
	if len(cols) == 0 {
		// An array of NULLs still says how many rows there are.
		cols = []*plan.Col{{T: schema.Bool}}
	}
	f.stand.Cols, t.types = cols, nil
	for _, col := range cols {
		t.types = append(t.types, col.T)
	}
}

// scanOf passes on the conditions that compare a column with constants, and after them the keys.
func scanOf(f *fragment) *source.Scan {
	inputs, conds := plan.Parts(f.node)
	table, _ := inputs[0].(*plan.Scan)
	scan := &source.Scan{Table: table.Table, Limit: f.limit, Top: f.top}
	for _, col := range f.cols {
		scan.Columns = append(scan.Columns, slices.Index(table.Cols, col))
	}
	for _, cond := range conds {
		if condition, ok := conditionOf(cond, table, f.params); ok {
			scan.Conditions = append(scan.Conditions, condition)
		} else {
			scan.Limit, scan.Top = 0, nil
		}
	}
	for _, k := range f.keys {
		scan.Conditions = append(scan.Conditions, source.Condition{Column: slices.Index(table.Cols, k.col), Op: source.In, Values: k.values})
	}
	scan.AnyOf = f.pairs.conditions(table)
	return scan
}

var (
	comparisons = map[plan.Op]source.Op{
		plan.OpEqual: source.In, plan.OpIn: source.In, plan.OpNotNull: source.NotNull, plan.OpLess: source.Less, plan.OpLessEqual: source.LessEqual,
	}
	mirrored = map[source.Op]source.Op{source.In: source.In, source.Less: source.Greater, source.LessEqual: source.GreaterEqual}
)

func conditionOf(cond plan.Expr, scan *plan.Scan, params [][]string) (source.Condition, bool) {
	if col, ok := cond.(*plan.Col); ok {
		cond = &plan.Call{Op: plan.OpEqual, Args: []plan.Expr{col, plan.True}}
	} else if not, ok := plan.As(cond, plan.OpNot); ok {
		cond = &plan.Call{Op: plan.OpEqual, Args: []plan.Expr{not.Args[0], plan.False}}
	}
	call, ok := cond.(*plan.Call)
	if !ok || comparisons[call.Op] == "" {
		return source.Condition{}, false
	}
	c, args := source.Condition{Op: comparisons[call.Op]}, call.Args
	if _, isCol := args[0].(*plan.Col); !isCol && len(args) == 2 && call.Op != plan.OpIn {
		c.Op, args = mirrored[c.Op], []plan.Expr{args[1], args[0]}
	}
	col, ok := args[0].(*plan.Col)
	if !ok {
		return c, false
	}
	c.Column = slices.Index(scan.Cols, col)
	for _, arg := range args[1:] {
		if arg.Type() != col.T && (arg.Type() != schema.Int || col.T != schema.Numeric) {
			return c, false
		}
		switch arg := arg.(type) {
		case plan.Const:
			c.Values = append(c.Values, arg.Value)
		case plan.Param:
			c.Values = append(c.Values, params[arg.Index]...)
		default:
			return c, false
		}
	}
	return c, true
}

// fetch reads the rows into the buffer. On the engine, those that do not fit stay in the stream.
func (t *transfer) fetch(ctx context.Context, e *execution) (err error) {
	defer sqlerr.Recover(&err)
	start := time.Now()
	defer func() { t.elapsed = time.Since(start) }()
	t.rows = &buffer{width: len(t.types), moved: &e.moved}
	if t.isEmpty {
		return nil
	}
	rows, err := t.open(ctx, e)
	if err != nil {
		return err
	}
	t.rows.rest = rows
	for held := 0; rows.Next(); {
		size := t.rows.add(rows.Values())
		moved, err := e.moved.add(size)
		if err != nil {
			return err
		}
		if held += size; moved > mostBuffered && held > alwaysBuffered {
			if t.streams = true; !e.site.isEngine() {
				return errTooLarge
			}
			return nil
		}
	}
	rows.Close()
	return rows.Err()
}

func (t *transfer) open(ctx context.Context, e *execution) (source.Rows, error) {
	switch {
	case e.unreachable[t.source] != nil:
		return nil, e.unreachable[t.source]
	case t.whole != nil:
		return e.Run(ctx, Statement{Relations: []Relation{*t.whole}})
	case t.scan != nil:
		return openCounted(ctx, t.source, func() (source.Rows, error) { return e.scanner(t.source).Scan(ctx, *t.scan) })
	}
	db, _ := e.database(t.source)
	return db.Query(ctx, *t.query)
}

func (e *execution) closeTransfers() {
	for _, t := range e.transfers {
		if t.rows != nil {
			t.rows.Close()
		}
	}
}

package federation

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/risgw/risgw/federation/source"
	"github.com/risgw/risgw/internal/model/budget"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/model/sqlerr"
	"github.com/risgw/risgw/sparql2sql/plan"
)

const (
	// mostBuffered is how many bytes of rows one statement holds, to send them as arrays.
	mostBuffered = 16 << 20
	// alwaysBuffered is what a transfer may hold beyond that, so that small ones do not tie up a connection.
	alwaysBuffered = 64 << 10
	// An array is read whole for each lookup, and the site knows nothing of its values. So
	// from leastIndexed rows that are probed, or leastAnalysed that are joined, a table is better.
	leastIndexed, leastAnalysed = 500, 20_000
)

// errTooLarge moves a statement to the engine, where rows can be streamed into tables.
var errTooLarge = errors.New("the fragments are too large to send as parameters")

// A transfer brings the rows of one query to the site. Fragments that ask for the same rows share it.
type transfer struct {
	source string
	types  []schema.Type
	// One of these says what to fetch.
	remote source.Remote
	scan   *source.Scan
	whole  *Relation

	keys    []source.Keys
	probed  []int // the columns in which the site looks up one value after another
	isEmpty bool  // the keys leave no row
	rows    *buffer
	streams bool // more rows wait behind the buffer
	elapsed time.Duration
}

// transferOf also returns what is the same for two fragments that ask for the same rows.
func transferOf(f *fragment) (t *transfer, identity string) {
	t = &transfer{source: f.source, remote: f.remote, whole: f.whole, keys: f.sourceKeys(), isEmpty: f.isEmpty()}
	switch {
	case f.isScan():
		t.scan = scanOf(f)
		return t, fmt.Sprintf("%p %d %v %#v %#v", t.scan.Table, t.scan.Limit, t.scan.Top, narrowing(t.scan), t.scan.AnyOf)
	case f.whole != nil || profileOf(f.node).volatile:
		return t, fmt.Sprintf("%p", f)
	}
	// An explanation need not show values, nor how a column is converted.
	digest := sha256.New()
	fmt.Fprintf(digest, "%q %q", f.source, f.remote.Explain(t.keys))
	for _, k := range t.keys {
		fmt.Fprintf(digest, "%q", k.Values)
	}
	plan.Walk(f.node, func(n plan.Node) {
		if scan, ok := n.(*plan.Scan); ok && scan.Table.Source != "" {
			fmt.Fprintf(digest, "%p", scan.Table)
		}
	}, func(e plan.Expr) {
		switch e := e.(type) {
		case plan.Const:
			fmt.Fprintf(digest, "%q", e.Value)
		case plan.Param:
			fmt.Fprintf(digest, "%q", f.params[e.Index])
		}
	})
	return t, string(digest.Sum(nil))
}

func (t *transfer) needsIndex() bool { return len(t.probed) > 0 && t.rows.count >= leastIndexed }

// scanOf passes on the conditions that compare a column with constants, and after them the keys.
func scanOf(f *fragment) *source.Scan {
	inputs, conds := plan.Parts(f.node)
	table, _ := inputs[0].(*plan.Scan)
	scan := &source.Scan{Table: table.Table, Limit: f.limit, Top: f.top}
	for _, col := range f.cols {
		scan.Columns = append(scan.Columns, slices.Index(table.Cols, col))
	}
	for _, cond := range conds {
		if condition, ok := source.ConditionOf(cond, table, f.params); ok {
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
		if err == nil {
			err = budget.Hold(ctx, min(moved, mostBuffered))
		}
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
	t.rows.isComplete = true
	return rows.Err()
}

func (t *transfer) open(ctx context.Context, e *execution) (source.Rows, error) {
	switch {
	case e.unreachable[t.source] != nil:
		return nil, e.unreachable[t.source]
	case t.whole != nil:
		apart := Statement{Relations: []Relation{*t.whole}}
		apart.Query.Settings = map[string]string{"TimeZone": "UTC"}
		return e.Run(ctx, apart)
	}
	open := func(ctx context.Context) (source.Rows, error) {
		if t.scan != nil {
			return e.scanner(t.source).Scan(ctx, *t.scan)
		}
		return t.remote.Open(ctx, t.keys)
	}
	if _, countsItself := e.database(t.source); countsItself {
		return open(ctx)
	}
	return openCounted(ctx, t.source, func() (source.Rows, error) {
		if e.Attend == nil {
			return open(ctx)
		}
		return e.Attend(ctx, t.source, open)
	})
}

func (e *execution) closeTransfers() {
	for _, t := range e.transfers {
		if t.rows != nil {
			t.rows.Close()
		}
	}
}

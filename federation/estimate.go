package federation

import (
	"context"
	"slices"

	"github.com/risgw/risgw/federation/source"
	"github.com/risgw/risgw/internal/model/sqlerr"
	"github.com/risgw/risgw/sparql2sql/plan"
)

// A sampler is a source that can try the conditions of a scan on some of its rows.
// That takes a trip, so it is asked only when a choice depends on the answer.
type sampler interface {
	// Sample returns the share of the table's rows that the scan would move, or false if that is not cheap to learn.
	Sample(ctx context.Context, scan source.Scan) (float64, bool)
}

// Keys that are at least broadShare of their own table are tried on a sample. They are not sent if they keep over idleShare of it.
const broadShare, idleShare = 0.5, 0.9

// A size is an estimate of the rows that a fragment moves.
type size struct {
	rows    float64
	sampled bool
}

// unboundRows guesses the rows of a fragment without its keys.
func (e *execution) unboundRows(ctx context.Context, f *fragment) float64 {
	if f.rows == 0 {
		f.rows = e.estimate(ctx, f.node)
	}
	return f.rows
}

// sizeOf estimates the rows of a fragment with the keys that it has now.
func (e *execution) sizeOf(ctx context.Context, f *fragment) size {
	guess, most := e.unboundRows(ctx, f), -1.0
	for _, k := range f.keys {
		if guess *= k.share(); isKey(k.col, f.node) || len(k.values) == 0 {
			most = float64(len(k.values))
		}
	}
	if most >= 0 {
		return size{rows: min(guess, most)}
	}
	if sampled, ok := e.sample(ctx, f); ok && sampled.share < equalityShare { // which is as little as a sample can show
		return size{min(sampled.rows, guess), true}
	} else if ok {
		return size{sampled.rows, true}
	}
	return size{rows: guess}
}

// isIdle reports whether some keys would only make the source read every row by way of an index.
func (e *execution) isIdle(ctx context.Context, f *fragment, k keys) bool {
	if k.share() < broadShare || !isFilteredScan(f.node) || isKey(k.col, f.node) {
		return false
	}
	inputs, _ := plan.Parts(f.node)
	sampled, ok := e.sample(ctx, &fragment{source: f.source, node: inputs[0], keys: []keys{k}})
	return ok && sampled.share > idleShare
}

// cannotFit reports whether a fragment is known to be too large to go to its site as arrays.
func (e *execution) cannotFit(ctx context.Context, f *fragment) bool {
	most := mostBuffered / float64(valueOverhead*max(len(f.cols), 1))
	if e.site.isEngine() || !f.isScan() || len(f.keys) > 0 || f.rows <= most {
		return false
	}
	sampled, ok := e.sample(ctx, f)
	return ok && sampled.rows > most
}

// A sample is what a source has found of a fragment.
type sample struct{ share, rows float64 }

func (e *execution) sample(ctx context.Context, f *fragment) (sample, bool) {
	sampler, ok := e.Sources[f.source].(sampler)
	if !ok || e.unreachable[f.source] != nil || !isFilteredScan(f.node) || f.limit > 0 || f.top != nil {
		return sample{}, false
	}
	share, ok := sampler.Sample(ctx, *scanOf(f))
	inputs, _ := plan.Parts(f.node)
	return sample{share, share * e.estimate(ctx, inputs[0])}, ok
}

func isFilteredScan(n plan.Node) bool {
	inputs, _ := plan.Parts(n)
	if len(inputs) != 1 {
		return false
	}
	_, isScan := inputs[0].(*plan.Scan)
	return isScan
}

// share guesses how many of a fragment's rows have one of the keys, as if each row referred to the keys' own table.
func (k keys) share() float64 {
	if k.domain == 0 {
		return min(0.5, equalityShare*float64(len(k.values)))
	}
	return min(1, float64(len(k.values))/k.domain)
}

// domainOf returns the rows of the table in n that has e as a column, or 0.
func domainOf(e plan.Expr, n plan.Node) float64 {
	col, rows := keyColumn(e), 0.0
	plan.Walk(n, func(n plan.Node) {
		if scan, ok := n.(*plan.Scan); ok && slices.Contains(scan.Cols, col) {
			rows = scan.Table.Rows
		}
	}, nil)
	return rows
}

const (
	// unknownRows is the size taken for a table whose source does not say.
	unknownRows = 1000
	// equalityShare is the share of the rows that are taken to hold any one value.
	equalityShare = 0.005
)

// estimate guesses how many rows n has. It only has to tell small fragments from large ones.
func (e *execution) estimate(ctx context.Context, n plan.Node) float64 {
	rows := 0.0
	switch n := n.(type) {
	case *plan.Scan:
		if estimator, ok := e.Sources[n.Table.Source].(source.Estimator); ok && e.unreachable[n.Table.Source] == nil {
			// A source may refuse a count, and still give its rows.
			if count, err := estimator.Estimate(ctx, n.Table); err == nil {
				return max(count, 1)
			} else if sqlerr.From(err).Code == sqlerr.FDWUnableToConnect {
				e.noteUnreachable(n.Table.Source, err)
			}
		}
		if n.Table.Rows > 0 {
			return n.Table.Rows
		}
		return unknownRows
	case *plan.Union:
		for _, input := range plan.Inputs(n) {
			rows += e.estimate(ctx, input)
		}
		return rows
	case *plan.Group:
		if len(n.Keys) == 0 {
			return 1
		}
	case *plan.Slice:
		if n.Limit >= 0 {
			return min(float64(n.Limit), e.estimate(ctx, n.Input))
		}
	}
	for _, input := range plan.Inputs(n) {
		rows = max(rows, e.estimate(ctx, input))
	}
	inputs, conds := plan.Parts(n)
	for _, cond := range conds {
		rows *= selectivity(cond)
	}
	if len(inputs) == 1 {
		for _, cond := range conds {
			if values, ok := keyLookup(cond, inputs[0]); ok {
				rows = min(rows, values)
			}
		}
	}
	return rows
}

func (e *execution) noteUnreachable(name string, err error) {
	if e.unreachable == nil {
		e.unreachable = map[string]error{}
	}
	e.unreachable[name] = err
}

// keyLookup returns the number of constants with which a condition compares a key of n.
func keyLookup(cond plan.Expr, n plan.Node) (float64, bool) {
	call, ok := cond.(*plan.Call)
	if !ok || call.Op != plan.OpEqual && call.Op != plan.OpIn {
		return 0, false
	}
	col, _ := call.Args[0].(*plan.Col)
	return float64(len(call.Args) - 1), isKey(col, n) && !slices.ContainsFunc(call.Args[1:], func(arg plan.Expr) bool {
		param, isParam := arg.(plan.Param)
		_, isConst := arg.(plan.Const)
		return !isConst && (!isParam || param.Array)
	})
}

// isKey reports whether n reads one table, of which col is a key.
func isKey(col *plan.Col, n plan.Node) bool {
	inputs, _ := plan.Parts(n)
	if len(inputs) != 1 {
		return false
	}
	scan, ok := inputs[0].(*plan.Scan)
	return ok && slices.ContainsFunc(scan.Table.Keys, func(key []int) bool { return len(key) == 1 && scan.Cols[key[0]] == col })
}

func selectivity(cond plan.Expr) float64 {
	call, ok := cond.(*plan.Call)
	if !ok {
		return 1
	}
	read := plan.ColSet{}
	read.Add(cond)
	switch {
	case len(read) != 1 || call.Op == plan.OpNotNull:
		return 1
	case call.Op == plan.OpEqual || call.Op == plan.OpIn:
		return min(0.5, equalityShare*float64(len(call.Args)-1))
	}
	return 0.3
}

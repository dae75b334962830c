package federation

import (
	"slices"

	"github.com/risgw/risgw/federation/source"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/sparql2sql/plan"
)

// A fragment is a part of a plan that runs on another source than the site.
type fragment struct {
	source string
	node   plan.Node
	cols   []*plan.Col // of node, that the site reads
	params [][]string  // of its relation

	// remote is set if the source has accepted node. Otherwise node is a scan with its conditions, which the site checks again.
	remote source.Remote
	limit  int64       // unless 0, any that many rows of a scan will do
	top    *source.Top // unless nil, the rows of a scan that matter
	// whole is set instead of source and node for a relation that runs as a statement of its own.
	whole *Relation

	// fetched stands for the rows at the site, which has the scans of it in reads, and runs finished in the place of node.
	fetched  *schema.Table
	reads    []*plan.Scan
	finished plan.Node

	semiJoins []semiJoin
	keys      []keys      // that the semi-joins give so far, one list for a column
	pairs     *pairs      // unless nil, the keys of two columns that occur together
	probed    []*plan.Col // in which the site looks up one value after another
	rows      float64     // an estimate, without the keys; 0 until it is needed
	transfer  *transfer
}

func newFragment(name string, n plan.Node, cols []*plan.Col, params [][]string) *fragment {
	return &fragment{source: name, node: n, cols: cols, params: params, fetched: &schema.Table{Name: "fragment"}}
}

// read returns a scan of the fetched rows.
func (f *fragment) read(cols []*plan.Col) plan.Node {
	if len(cols) == 0 {
		cols = rowMarker()
	}
	scan := &plan.Scan{Table: f.fetched, Cols: cols}
	f.reads = append(f.reads, scan)
	return scan
}

// rowMarker is the column of rows that have none. An array of NULLs still says how many there are.
func rowMarker() []*plan.Col { return []*plan.Col{{T: schema.Bool}} }

func (f *fragment) isScan() bool { return f.remote == nil && f.whole == nil }

// settle tells the transfer its types. A scan may have been widened to serve other fragments too.
func (f *fragment) settle() {
	t := f.transfer
	if t.scan != nil {
		cols := rowMarker()
		if len(t.scan.Columns) > 0 {
			cols = nil
		}
		for _, column := range t.scan.Columns {
			cols = append(cols, plan.Outputs(f.node)[column])
		}
		f.reads[0].Cols = cols
	}
	if len(f.reads) == 0 {
		f.read(nil)
	}
	t.types = nil
	for i, col := range f.reads[0].Cols {
		t.types = append(t.types, col.T)
		if slices.Contains(f.probed, col) && !slices.Contains(t.probed, i) {
			t.probed = append(t.probed, i)
		}
	}
}

// sourceKeys returns the keys as a source takes them.
func (f *fragment) sourceKeys() []source.Keys {
	var all []source.Keys
	for _, k := range f.keys {
		all = append(all, source.Keys{Col: k.col, Values: k.values})
	}
	return all
}

package federation

import (
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/risgw/risgw/federation/postgres"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/sparql2sql/plan"
)

// A builder collects the parameters and the staged tables of one query.
type builder struct {
	query     postgres.Query
	unicode   string
	postGIS   string
	fragments []*fragment
	sent      map[*transfer]string
	// stages says which of the transfers that could be arrays are better off as tables. It may be nil.
	stages func(*transfer) bool
}

func (e *execution) newBuilder() *builder {
	return &builder{unicode: e.site.unicode, postGIS: e.site.postGIS, fragments: e.fragments, sent: map[*transfer]string{}}
}

// identity is the same for two queries that give the same rows. It is a digest, since parameters may hold megabytes of rows.
func (b *builder) identity() string {
	digest := sha256.New()
	for _, part := range append([][]byte{[]byte(b.query.SQL)}, b.query.Params...) {
		digest.Write(binary.AppendUvarint(nil, uint64(len(part))))
		digest.Write(part)
	}
	return string(digest.Sum(nil))
}

func (b *builder) param(value []byte, oid uint32) string {
	q := &b.query
	q.Params, q.ParamOIDs = append(q.Params, value), append(q.ParamOIDs, oid)
	if len(q.ParamFormats) > 0 {
		q.ParamFormats = append(q.ParamFormats, 0)
	}
	return "$" + strconv.Itoa(len(q.Params))
}

// written is the SQL of a plan, with the parameters that it numbers in order.
type written struct {
	sql    string
	params []plan.Param
}

func (b *builder) print(q *plan.Query) written {
	var w written
	w.sql = q.SQL(plan.Dialect{Unicode: b.unicode, PostGIS: b.postGIS, Param: func(p plan.Param) string {
		if !slices.Contains(w.params, p) {
			w.params = append(w.params, p)
		}
		return "$" + strconv.Itoa(len(b.query.Params)+slices.Index(w.params, p)+1)
	}})
	return w
}

func (b *builder) bind(w written, values [][]string) string {
	for _, p := range w.params {
		if !p.Array {
			b.param([]byte(values[p.Index][0]), p.T.OID())
			continue
		}
		array := plan.NewArray()
		for _, value := range values[p.Index] {
			array.AddString(&value)
		}
		b.param(array.Bytes(), p.T.ArrayOID())
	}
	return w.sql
}

// write returns the SQL of q, and adds its parameters and the rows of its fragments.
func (b *builder) write(q *plan.Query, values [][]string) string {
	if len(b.fragments) > 0 {
		tables := profileOf(q.Root()).tables
		for _, f := range b.fragments {
			if slices.Contains(tables, f.fetched) {
				f.fetched.SQL = b.send(f.transfer)
			}
		}
	}
	return b.bind(b.print(q), values)
}

// send returns the FROM item that reads a transfer.
func (b *builder) send(t *transfer) string {
	if from, sent := b.sent[t]; sent {
		return from
	}
	if t.streams || b.stages != nil && b.stages(t) {
		name := fmt.Sprint("fragment_", len(b.query.Staged)+1)
		b.query.Staged = append(b.query.Staged, postgres.Staged{Name: name, Columns: t.types, Rows: t.rows, Indexed: t.probed})
		b.sent[t] = "pg_temp." + name
		return b.sent[t]
	}
	params := make([]string, len(t.types))
	for i, array := range t.rows.arrays() {
		params[i] = b.param(array, t.types[i].ArrayOID()) + "::" + t.types[i].String() + "[]"
	}
	b.sent[t] = "unnest(" + strings.Join(params, ", ") + ")"
	return b.sent[t]
}

// A style is everything but the plan that its SQL depends on.
type style struct {
	params                      int
	unicode, postGIS, collation string
	fence                       bool
}

// enclose puts parentheses around a relation that is spliced into a statement, and so has a collation.
func (s style) enclose(sql string) string {
	if s.collation == "" {
		return sql
	}
	return "(" + sql + ")"
}

// stages reports whether the statement gains by statistics or an index on a transfer. Only the engine has tables for that.
func (e *execution) stages(t *transfer) bool {
	const leastJoined = 3 // with fewer, there is no order of joins to get wrong
	return e.site.isEngine() && (t.needsIndex() || len(e.fragments) >= leastJoined && t.rows.count >= leastAnalysed)
}

// query writes the statement for the site.
func (e *execution) query() postgres.Query {
	st, cut, b := e.statement, e.cuts, e.newBuilder()
	b.query, b.stages = st.Query, e.stages
	b.query.Params, b.query.ParamOIDs = slices.Clip(st.Query.Params), slices.Clip(st.Query.ParamOIDs)
	b.query.ParamFormats = slices.Clip(st.Query.ParamFormats)
	if len(b.query.ParamFormats) == 1 {
		b.query.ParamFormats = slices.Repeat(b.query.ParamFormats, len(b.query.Params))
	}
	collation := ""
	if st.Splice != nil {
		if collation = `"C"`; st.Needs.ChangesCase {
			collation = e.site.unicode
		}
	}
	texts := make([]string, len(cut))
	for i, r := range st.Relations {
		// Without a fence, a client's condition could meet a row that no mapping exposes, and show it in an error.
		key := style{len(b.query.Params), b.unicode, b.postGIS, collation, st.Splice != nil && (!st.CannotRaise && !r.NeedsNoFence || r.Plan.guarded)}
		if cut[i] != nil {
			texts[i] = key.enclose(b.write(r.Plan.embedded(cut[i], key), r.Params))
			continue
		}
		known, _ := r.Plan.written.Load(key)
		w, ok := known.(written)
		if !ok {
			w = b.print(r.Plan.embedded(r.Plan.query, key))
			w.sql = key.enclose(w.sql)
			r.Plan.written.Store(key, w)
		}
		texts[i] = b.bind(w, r.Params)
	}
	if st.Splice == nil {
		b.query.SQL = texts[0]
		return b.query
	}
	b.query.SQL = st.Splice(texts)
	return b.query
}

// embedded returns the plan's query, or a cut of it, as the statement reads it.
func (p *Plan) embedded(q *plan.Query, s style) *plan.Query {
	n := p.columns + p.keys
	inner := &plan.Query{Branch: plan.Branch{Input: q.Input, Exprs: slices.Clone(q.Exprs[:n])}, Names: q.Names[:n], Fence: s.fence, IsJoined: p.keys > 0}
	for i, e := range inner.Exprs[:p.columns] {
		if e.Type() == schema.Text && s.collation != "" {
			inner.Exprs[i] = &plan.Call{T: schema.Text, Args: []plan.Expr{e}, Parts: []string{"", " COLLATE " + s.collation}}
		}
	}
	return inner
}

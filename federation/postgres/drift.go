package postgres

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5/pgproto3"

	"github.com/risgw/risgw/federation/source"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/model/sqlerr"
	"github.com/risgw/risgw/internal/syntax/pgsql/quote"
)

// A plan counts on the types and keys that Describe found. So each query brings a guard, in the same
// round trip, which gives the fingerprints of its tables. The guard runs after the query is bound,
// when its tables are locked, and before its first row is taken.
//
// Reading the catalog costs as much as a lookup. A prepared query therefore gets a sentinel instead, a
// guard with the condition 'now' <> the time of its own preparation. The server evaluates that literal
// whenever it analyses the statement, which it does again only when a table that it names has changed.
// Until then the plan is a constant.

// relationFingerprint sums up all that Describe takes from the row c of pg_class. No setting changes it.
const relationFingerprint = `hashtextextended(concat(c.relkind, c.relrowsecurity, c.relforcerowsecurity, c.relkind = 'r' AND c.relhassubclass,
	ARRAY(SELECT (attname, atttypid, atttypmod, attcollation, attnotnull) FROM pg_attribute
		WHERE attrelid = c.oid AND attnum > 0 AND NOT attisdropped ORDER BY attnum),
	ARRAY(SELECT indkey::text FROM pg_index
		WHERE indrelid = c.oid AND indisunique AND indisvalid AND indimmediate AND indpred IS NULL ORDER BY 1),
	ARRAY(SELECT concat(confrelid::regclass, conkey, confkey) FROM pg_constraint
		WHERE conrelid = c.oid AND contype = 'f' AND convalidated AND NOT condeferrable ORDER BY 1),
	CASE WHEN c.relhastriggers THEN ARRAY(SELECT tgconstraint FROM pg_trigger
		WHERE tgrelid = c.oid AND tgconstraint <> 0 AND tgenabled IN ('D', 'R') ORDER BY 1) END,
	CASE c.relkind WHEN 'v' THEN ARRAY(SELECT ev_action::text FROM pg_rewrite WHERE ev_class = c.oid ORDER BY rulename) END) COLLATE "C", 0)::text`

// guardQuery takes the schemas and the names of some relations. It gives their fingerprints, a space, and their OIDs.
const guardQuery = `SELECT concat(string_agg(r.fingerprint, ',' ORDER BY place), ' ', string_agg(r.oid::text, ',' ORDER BY place))
FROM ROWS FROM (unnest(%s::name[]), unnest(%s::name[])) WITH ORDINALITY AS wanted(schema, name, place), LATERAL (
	SELECT c.oid, ` + relationFingerprint + ` AS fingerprint FROM pg_class c
	WHERE relname = wanted.name AND relnamespace = (SELECT oid FROM pg_namespace WHERE nspname = wanted.schema) OFFSET 0) r`

var plainGuard = fmt.Sprintf(guardQuery, "$1", "$2")

// guardName names the portal of a guard, and plainGuard where that is prepared.
const guardName = "guard"

// A mark is a relation as it was described. The Handle of a table holds the marks of all that its rows and keys depend on.
type mark struct{ schema, name, fingerprint string }

// marksOf follows views to their tables, and foreign keys for some steps: a plan may leave out the join with a parent.
func (d *describer) marksOf(relations []*relation) []mark {
	const parentSteps = 2
	steps := map[*relation]int{}
	var visit func(r *relation, left int)
	visit = func(r *relation, left int) {
		if known, seen := steps[r]; r == nil || left < 0 || seen && known >= left {
			return
		}
		steps[r] = left
		for _, inner := range r.reads {
			visit(inner, 0)
		}
		for _, key := range r.ForeignKeys {
			visit(d.relations[key.Parent], left-1)
		}
	}
	for _, r := range relations {
		visit(r, parentSteps)
	}
	var marks []mark
	for r := range steps {
		marks = append(marks, mark{r.Schema, r.Name, r.Fingerprint})
	}
	return marks
}

// A watch is what one load has learnt of a source.
type watch struct {
	number  int64             // from 1
	marks   map[string][]mark // by the SQL of a table
	changed func(context.Context)
}

// Watch returns the same database, whose queries notice when a table of the bodies is no longer as described.
// Such a query calls changed, and fails with sqlerr.ErrStale before its first row.
func (db *DB) Watch(bodies []*schema.Body, changed func(context.Context)) source.Source {
	w := &watch{number: db.watches.Add(1), marks: map[string][]mark{}, changed: changed}
	for _, body := range bodies {
		if body == nil {
			continue
		}
		for _, table := range body.Tables {
			if marks, ok := table.Handle.([]mark); ok && table.Source == db.name {
				w.marks[table.SQL] = marks
			}
		}
	}
	return &DB{database: db.database, watch: w}
}

// A guard checks the tables of one statement on one connection.
type guard struct {
	schemas, names []byte // as arrays
	fingerprints   string
	oids           string // as they were last seen
	// isArmed is set while the sentinel is prepared for those OIDs, and nothing has happened to them.
	isArmed bool
}

// guardOf returns nil for a query that names no described table.
func (w *watch) guardOf(sql string) *guard {
	if w == nil {
		return nil
	}
	var marks []mark
	for table, own := range w.marks {
		if strings.Contains(sql, table) {
			marks = append(marks, own...)
		}
	}
	if len(marks) == 0 {
		return nil
	}
	slices.SortFunc(marks, func(a, b mark) int { return cmp.Or(cmp.Compare(a.schema, b.schema), cmp.Compare(a.name, b.name)) })
	var schemas, names, fingerprints []string
	for _, m := range slices.Compact(marks) {
		schemas, names, fingerprints = append(schemas, m.schema), append(names, m.name), append(fingerprints, m.fingerprint)
	}
	return &guard{schemas: arrayOf(schemas), names: arrayOf(names), fingerprints: strings.Join(fingerprints, ",")}
}

// arrayOf takes at least one text.
func arrayOf(texts []string) []byte {
	array := []byte{'{'}
	for _, text := range texts {
		array = append(appendElement(array, []byte(text)), ',')
	}
	array[len(array)-1] = '}'
	return array
}

// arm queues the preparation of a statement's sentinel. It takes a round trip to learn the time of the transaction.
func (c *conn) arm(s *statement) error {
	c.queue("SELECT to_json(now()) #>> '{}'")
	c.wire.Send(&pgproto3.Flush{})
	if err := c.wire.Flush(); err != nil {
		return err
	}
	var now string
	for now == "" {
		message, err := c.receive()
		if err != nil {
			c.wire.SendSync(&pgproto3.Sync{})
			return cmp.Or(c.wire.Flush(), err)
		}
		if row, ok := message.(*pgproto3.DataRow); ok {
			now = string(row.Values[0])
		}
	}
	g := s.guard
	tables := "'" + strings.ReplaceAll(g.oids, ",", "'::regclass, '") + "'::regclass"
	check := fmt.Sprintf(guardQuery, quote.Literal(string(g.schemas)), quote.Literal(string(g.names)))
	c.wire.SendClose(&pgproto3.Close{ObjectType: 'S', Name: s.sentinel()})
	c.wire.SendParse(&pgproto3.Parse{
		Name:  s.sentinel(),
		Query: fmt.Sprintf("SELECT CASE WHEN 'now'::timestamptz <> %s THEN (%s WHERE ARRAY[%s] IS NOT NULL) END", quote.Literal(now), check, tables),
	})
	return nil
}

// sendGuard queues the guard of a statement whose portal is bound.
func (c *conn) sendGuard(s *statement) {
	bind := &pgproto3.Bind{DestinationPortal: guardName, Parameters: [][]byte{s.guard.schemas, s.guard.names}}
	switch {
	case s.guard.isArmed:
		bind.PreparedStatement, bind.Parameters = s.sentinel(), nil
	case c.pooled:
		c.wire.SendParse(&pgproto3.Parse{Query: plainGuard})
	default:
		bind.PreparedStatement = guardName
	}
	c.wire.SendBind(bind)
	c.wire.SendExecute(&pgproto3.Execute{Portal: guardName})
}

// accepts takes the guard's answer. isArming says that the sentinel was prepared just before it.
func (g *guard) accepts(answer []byte, isArming bool) bool {
	if answer == nil { // from a sentinel
		return true
	}
	fingerprints, oids, _ := strings.Cut(string(answer), " ")
	g.isArmed, g.oids = isArming && oids == g.oids, oids
	return fingerprints == g.fingerprints
}

// hasChanged runs a guard by itself, for a query that the server would not even bind.
func (db *DB) hasChanged(ctx context.Context, g *guard) bool {
	unwatched := &DB{database: db.database}
	rows, err := unwatched.query(ctx, Query{SQL: plainGuard, Params: [][]byte{g.schemas, g.names}})
	if err != nil {
		return false
	}
	defer rows.Close()
	return rows.Next() && !strings.HasPrefix(string(rows.Values()[0]), g.fingerprints+" ")
}

// stale reports a change, and returns the error of the query that has met it.
func (db *DB) stale(ctx context.Context) error {
	db.watch.changed(ctx)
	return sqlerr.Stale("a table of %s has changed since the statement was planned", db.label)
}

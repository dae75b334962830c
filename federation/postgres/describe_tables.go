package postgres

import (
	"context"
	"slices"

	"github.com/jackc/pgx/v5"

	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/syntax/pgsql/quote"
)

// relation is a table, a view or the like, as the catalog has it.
type relation struct {
	Schema, Name string
	Kind         string // pg_class.relkind
	HasChildren  bool
	HasPolicies  bool // of row security
	HidesRows    bool // they apply to the gateway
	Definition   string
	Fingerprint  string
	Attributes   []attribute
	Keys         [][]int16
	ForeignKeys  []struct {
		Parent                 uint32
		Columns, ParentColumns []int16
	}

	table *schema.Table
	only  *schema.Table // without the rows of its children
	reads []*relation   // what it names, if it is a view
	view  *draft        // its definition, if it is a view
	// readsSettings is set when its rows may depend on the settings that a client may change.
	readsSettings bool
}

type attribute struct {
	Number     int16
	Name       string
	Type       uint32
	NotNull    bool
	IsCollated bool
	IsIndexed  bool
	Modifier   int32
	Collation  uint32
	// IsBytewise is set unless its collation takes different bytes as equal.
	IsBytewise bool
	// Enum is its type's name, if that is an enum which the gateway may name.
	Enum string
}

// relationsQuery leaves out every constraint that some committed row could break.
// A foreign key to a partitioned table has a child for each partition, which does not hold by itself.
const relationsQuery = `
SELECT c.oid, json_build_object('Schema', n.nspname, 'Name', c.relname, 'Kind', c.relkind,
	'HasChildren', EXISTS (SELECT FROM pg_inherits WHERE inhparent = c.oid),
	'Fingerprint', ` + relationFingerprint + `,
	'HasPolicies', c.relrowsecurity, 'HidesRows', row_security_active(c.oid),
	'Definition', CASE c.relkind WHEN 'v' THEN pg_get_viewdef(c.oid) END,
	'Attributes', ARRAY(
		SELECT json_build_object('Number', attnum, 'Name', attname, 'Type', atttypid::int8, 'IsCollated', attcollation NOT IN (0, $2),
			'Modifier', atttypmod, 'Collation', attcollation::int8,
			'IsBytewise', NOT EXISTS (SELECT FROM pg_collation l WHERE l.oid = attcollation AND to_jsonb(l) @> '{"collisdeterministic": false}'),
			'Enum', (
				SELECT format('%I.%I', nspname, typname) FROM pg_type t JOIN pg_namespace s ON s.oid = typnamespace
				WHERE t.oid = atttypid AND typtype = 'e' AND has_schema_privilege(s.oid, 'USAGE')),
			'IsIndexed', EXISTS (
				SELECT FROM pg_index JOIN pg_class i ON i.oid = indexrelid JOIN pg_am m ON m.oid = i.relam
				WHERE indrelid = c.oid AND indkey[0] = attnum AND indcollation[0] = attcollation
					AND indisvalid AND indpred IS NULL AND amname IN ('btree', 'hash')),
			'NotNull', attnotnull AND c.relkind <> 'f' AND NOT EXISTS (
				SELECT FROM pg_constraint WHERE conrelid = c.oid AND contype = 'n' AND NOT convalidated AND attnum = ANY (conkey)))
		FROM pg_attribute WHERE attrelid = c.oid AND attnum > 0 AND NOT attisdropped ORDER BY attnum),
	'Keys', ARRAY(
		SELECT to_json((indkey::int2[])[0:indnkeyatts - 1]) FROM pg_index
		WHERE indrelid = c.oid AND indisunique AND indisvalid AND indimmediate AND indpred IS NULL AND indexprs IS NULL
		ORDER BY NOT indisprimary, indexrelid),
	'ForeignKeys', ARRAY(
		SELECT json_build_object('Parent', confrelid::int8, 'Columns', conkey, 'ParentColumns', confkey) FROM pg_constraint k
		WHERE conrelid = c.oid AND contype = 'f' AND convalidated AND NOT condeferrable
			AND NOT EXISTS (SELECT FROM pg_constraint p WHERE p.oid = k.conparentid AND p.confrelid <> k.confrelid)
			AND NOT EXISTS (SELECT FROM pg_trigger WHERE tgconstraint = k.oid AND tgenabled IN ('D', 'R'))
		ORDER BY conname))
FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
WHERE c.oid = ANY ($1::oid[]) AND c.relkind IN ('r', 'p', 'v', 'm', 'f', 'S')
ORDER BY n.nspname, c.relname`

// loadCatalog learns about all that the bodies name, and all that the views among it name in turn.
func (d *describer) loadCatalog(ctx context.Context, drafts []*draft) error {
	var queries []*bodyQuery
	for _, dr := range drafts {
		queries = append(queries, dr.written)
	}
	var loaded []*relation
	var types []uint32
	for len(queries) > 0 {
		found, err := d.loadRelations(ctx, queries)
		if err != nil {
			return err
		}
		loaded, queries = append(loaded, found...), nil
		for _, r := range found {
			for _, a := range r.Attributes {
				types = append(types, a.Type)
			}
			if r.Kind != "v" {
				continue
			}
			// A newer server may print syntax that the parser lacks. Then nothing is assumed about the view.
			if q, err := parseBody(r.Definition); err == nil {
				r.view, queries = &draft{qualified: q}, append(queries, q)
			}
		}
	}
	if err := d.loadTypes(ctx, types); err != nil {
		return err
	}
	for _, r := range loaded {
		d.makeTables(r)
	}
	for _, r := range loaded {
		d.linkForeignKeys(r)
		if r.view != nil {
			r.reads = d.relationsOf(r.view.qualified)
		}
	}
	for _, r := range loaded {
		r.table.Handle = d.marksOf([]*relation{r})
		r.only.Handle = r.table.Handle
	}
	return d.inspect(ctx, loaded)
}

// loadRelations returns the relations that the queries name and that were not known.
func (d *describer) loadRelations(ctx context.Context, queries []*bodyQuery) (loaded []*relation, err error) {
	if err := d.loadObjects(ctx, queries); err != nil {
		return nil, err
	}
	var oids []uint32
	for _, q := range queries {
		for _, m := range q.mentions {
			if found := d.objects[m.objectName]; m.kind == relationKind && len(found) > 0 && d.relations[found[0].oid] == nil {
				oids = append(oids, found[0].oid)
			}
		}
	}
	if len(oids) == 0 {
		return nil, nil
	}
	rows, _ := d.conn.Query(ctx, relationsQuery, oids, uint32(defaultCollation))
	return pgx.CollectRows(rows, func(row pgx.CollectableRow) (*relation, error) {
		var oid uint32
		r := &relation{}
		err := row.Scan(&oid, r)
		d.relations[oid] = r
		return r, err
	})
}

func (r *relation) sql() string { return quote.Ident(r.Schema) + "." + quote.Ident(r.Name) }

// indexes turns attribute numbers into indexes of columns.
func (r *relation) indexes(numbers []int16) []int {
	indexes := make([]int, len(numbers))
	for i, number := range numbers {
		indexes[i] = slices.IndexFunc(r.Attributes, func(a attribute) bool { return a.Number == number })
	}
	return indexes
}

func (d *describer) makeTables(r *relation) {
	newTable := func(sql string, isConstrained bool) *schema.Table {
		t := &schema.Table{Source: d.source, Name: r.Name, SQL: sql}
		for _, a := range r.Attributes {
			c := d.types[a.Type].column(a.Name, a.IsCollated)
			c.NotNull, c.Guarded = a.NotNull && isConstrained && c.Read != readJSON, r.Kind == "v"
			if c.Read != "" && r.Kind != "f" && r.Kind != "v" {
				c.Lookup, c.StoredAs = a.lookup()
			}
			c.Geometry = d.types[a.Type].geometryOf(a.Modifier)
			if c.Spelling != nil && r.Kind != "f" {
				a.refine(c.Spelling)
			}
			c.IsIndexed = a.IsIndexed && isConstrained && (c.Read == "" || c.Lookup != "")
			t.Columns = append(t.Columns, c)
		}
		for _, key := range r.Keys {
			addKey(t, r.indexes(key))
		}
		return t
	}
	// The constraints of a table bind its partitions, but not the tables that inherit from it.
	r.table = newTable(r.sql(), !r.HasChildren || r.Kind == "p")
	if r.only = r.table; r.HasChildren {
		r.only = newTable("ONLY "+r.sql(), true)
	}
	r.readsSettings = r.Kind == "v" || r.Kind == "f" || r.HidesRows
}

// addKey adds a set of columns that is unique, unless one of them may be NULL or it is known.
//
// A key holds under any collation: what differs under one also differs in its bytes.
func addKey(t *schema.Table, columns []int) {
	columns = slices.Compact(slices.Sorted(slices.Values(columns)))
	if len(columns) > 0 && !slices.ContainsFunc(columns, func(c int) bool { return c < 0 || !t.Columns[c].NotNull }) &&
		!slices.ContainsFunc(t.Keys, func(key []int) bool { return slices.Equal(key, columns) }) {
		t.Keys = append(t.Keys, columns)
	}
}

// linkForeignKeys keeps those whose partner the gateway can see, and finds by plain equality.
func (d *describer) linkForeignKeys(r *relation) {
	for _, key := range r.ForeignKeys {
		parent := d.relations[key.Parent]
		if parent == nil || parent.HidesRows {
			continue
		}
		link := schema.ForeignKey{Columns: r.indexes(key.Columns), Parent: parent.table, ParentColumns: parent.indexes(key.ParentColumns)}
		isPlain := true
		for i, c := range link.Columns {
			own, referenced := r.table.Columns[c], parent.table.Columns[link.ParentColumns[i]]
			isPlain = isPlain && (areJoinable(own, referenced) || own.Lookup != "" && own.StoredAs == referenced.StoredAs)
		}
		if owner := r.only; isPlain {
			if r.Kind == "p" {
				owner = r.table
			}
			owner.ForeignKeys = append(owner.ForeignKeys, link)
		}
	}
}

func areJoinable(a, b schema.Column) bool { return a.Type == b.Type && a.Read == "" && b.Read == "" }

// inspect asks the planner for the size of each relation, and looks into the views.
func (d *describer) inspect(ctx context.Context, relations []*relation) error {
	var probes []*probe
	sizes, definitions := map[*schema.Table]*probe{}, map[*relation]*probe{}
	for _, r := range relations {
		for _, t := range slices.Compact([]*schema.Table{r.table, r.only}) {
			sizes[t] = &probe{sql: "EXPLAIN SELECT FROM " + t.SQL}
			probes = append(probes, sizes[t])
		}
		if r.view != nil {
			definitions[r] = &probe{sql: r.view.qualified.text(), parseOnly: true}
			probes = append(probes, definitions[r])
		}
	}
	if err := d.send(ctx, probes...); err != nil {
		return err
	}
	for t, p := range sizes {
		t.Rows = p.estimate()
	}
	for r, p := range definitions {
		r.view.fields = p.fields
	}
	for _, r := range relations {
		d.refineView(r)
	}
	return nil
}

// refineView replaces the worst assumptions about a view with what follows from its definition.
func (d *describer) refineView(r *relation) {
	view := r.view
	if r.view = nil; view == nil || len(view.fields) != len(r.Attributes) {
		return
	}
	for _, inner := range d.relationsOf(view.qualified) {
		d.refineView(inner)
	}
	for i, isGuarded := range d.guardedColumns(view) {
		r.table.Columns[i].Guarded, r.table.Columns[i].IsComputed = isGuarded, d.isComputed(view.fields[i])
	}
	// No foreign key is passed on, and row security is assumed to read the settings:
	// the view's owner may be under other policies than the gateway is.
	if outline := d.outline(view.qualified, len(view.fields)); outline != nil {
		outline.deriveKeys(r.table)
	}
	r.readsSettings = d.readsSettings(view.qualified) ||
		slices.ContainsFunc(d.relationsOf(view.qualified), func(inner *relation) bool { return inner.HasPolicies })
}

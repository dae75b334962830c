package postgres

import (
	"context"
	"slices"

	"github.com/jackc/pgx/v5"
)

// objectKind is a namespace of the catalog.
type objectKind string

const (
	relationKind  objectKind = "relation"
	functionKind  objectKind = "function"
	operatorKind  objectKind = "operator"
	typeKind      objectKind = "type"
	collationKind objectKind = "collation"
)

const catalogSchema = "pg_catalog"

// objectName is a name as a query has it. Its schema may be empty.
type objectName struct {
	kind         objectKind
	schema, name string
}

// object is something that a name may refer to.
type object struct {
	schema string
	oid    uint32

	// These are set for a function.
	isImmutable, isVolatile, returnsSet bool
	resultType                          uint32
}

const objectsQuery = `
SELECT w.i, n.nspname, o.oid, o.volatility = 'i', o.volatility = 'v', o.returns_set, o.result
FROM unnest($1::text[], $2::name[], $3::name[]) WITH ORDINALITY AS w(kind, schema, name, i)
CROSS JOIN LATERAL (
	SELECT oid, pronamespace, provolatile::text, proretset, prorettype FROM pg_proc WHERE w.kind = 'function' AND proname = w.name
	UNION ALL SELECT oid, relnamespace, '', false, 0 FROM pg_class WHERE w.kind = 'relation' AND relname = w.name
	UNION ALL SELECT oid, oprnamespace, '', false, 0 FROM pg_operator WHERE w.kind = 'operator' AND oprname = w.name
	UNION ALL SELECT oid, typnamespace, '', false, 0 FROM pg_type WHERE w.kind = 'type' AND typname = w.name
	UNION ALL SELECT oid, collnamespace, '', false, 0 FROM pg_collation WHERE w.kind = 'collation' AND collname = w.name
) AS o(oid, namespace, volatility, returns_set, result)
JOIN pg_namespace n ON n.oid = o.namespace
WHERE n.nspname = w.schema OR w.schema = '' AND n.nspname = ANY ($4::name[])
ORDER BY w.i, array_position($4::name[], n.nspname), o.oid`

// loadObjects finds what the names in some queries may refer to, in the order of the search path.
func (d *describer) loadObjects(ctx context.Context, queries []*bodyQuery) error {
	var wanted []objectName
	var kinds, schemas, names []string
	for _, q := range queries {
		for _, m := range q.mentions {
			if _, isKnown := d.objects[m.objectName]; !isKnown {
				d.objects[m.objectName], wanted = nil, append(wanted, m.objectName)
				kinds, schemas, names = append(kinds, string(m.kind)), append(schemas, m.schema), append(names, m.name)
			}
		}
	}
	if len(wanted) == 0 {
		return nil
	}
	var i int
	var o object
	rows, _ := d.conn.Query(ctx, objectsQuery, kinds, schemas, names, d.schemas)
	_, err := pgx.ForEachRow(rows, []any{&i, &o.schema, &o.oid, &o.isImmutable, &o.isVolatile, &o.returnsSet, &o.resultType}, func() error {
		d.objects[wanted[i-1]] = append(d.objects[wanted[i-1]], o)
		return nil
	})
	return err
}

// schemasOf returns the schemas that have something of a name, in the order of the search path.
func (d *describer) schemasOf(name objectName) (schemas []string) {
	for _, o := range d.objects[name] {
		schemas = append(schemas, o.schema)
	}
	return slices.Compact(schemas)
}

// relationOf returns nil for a name that is no relation's.
func (d *describer) relationOf(name objectName) *relation {
	if found := d.objects[name]; name.kind == relationKind && len(found) > 0 {
		return d.relations[found[0].oid]
	}
	return nil
}

// relationsOf returns the relations that a query names.
func (d *describer) relationsOf(q *bodyQuery) (relations []*relation) {
	for _, m := range q.mentions {
		if r := d.relationOf(m.objectName); r != nil {
			relations = append(relations, r)
		}
	}
	return relations
}

// mayCall reports whether a query names a function of which some overload passes a test.
func (d *describer) mayCall(q *bodyQuery, test func(object) bool) bool {
	return slices.ContainsFunc(q.mentions, func(m mention) bool {
		return m.kind == functionKind && slices.ContainsFunc(d.objects[m.objectName], test)
	})
}

package bootstrap

import (
	"context"
	"encoding/json"
	"fmt"
	"strings"

	"github.com/risgw/risgw/federation/postgres"
	"github.com/risgw/risgw/federation/source"
	"github.com/risgw/risgw/internal/syntax/pgsql/quote"
)

type postgresDB struct{ *postgres.DB }

func openPostgres(name, url string) (database, error) {
	db, err := postgres.Open(name, url)
	if err != nil {
		return nil, err
	}
	return postgresDB{db}, nil
}

// postgresTables leaves out partitions, which their parent covers, and what belongs to an extension.
// A table that others inherit from is read with ONLY, as its keys do not bind their rows.
const postgresTables = `
WITH RECURSIVE base(type, base) AS (
	SELECT oid, oid FROM pg_type WHERE typtype <> 'd'
	UNION ALL SELECT t.oid, base FROM pg_type t JOIN base ON type = t.typbasetype),
readable AS (
	SELECT attrelid, json_agg(json_build_object('Name', attname, 'NotNull', attnotnull, 'Comment', col_description(attrelid, attnum),
		'Datatype', 'xsd:' || CASE
			WHEN typname IN ('int2', 'int4', 'int8') THEN 'integer' WHEN typname = 'numeric' THEN 'decimal'
			WHEN typname IN ('text', 'varchar', 'bpchar') OR typtype = 'e' THEN 'string'
			WHEN typname IN ('timestamp', 'timestamptz') THEN 'dateTime' END,
		'Form', CASE
			WHEN typname IN ('int2', 'int4', 'int8') THEN 'integer'
			WHEN NOT coalesce((SELECT collisdeterministic FROM pg_collation WHERE oid = attcollation), true) THEN NULL
			WHEN typname IN ('text', 'varchar') THEN 'text'
			WHEN typname = 'bpchar' AND atttypmod > 0 THEN 'char' || atttypmod
			WHEN typname IN ('uuid', 'date', 'timestamp', 'timestamptz', 'bool', 'numeric', 'bytea') OR typtype = 'e' THEN base::text END,
		'IsMeasure', typname IN ('int2', 'int4', 'int8', 'numeric', 'float4', 'float8', 'bool', 'date', 'time', 'timestamp', 'timestamptz', 'interval'),
		'IsArray', typcategory = 'A' AND typname NOT IN ('int2vector', 'oidvector'),
		'MayClassify', typname IN ('text', 'varchar', 'bpchar') OR typtype = 'e') ORDER BY attnum) AS columns
	FROM pg_attribute JOIN base ON type = atttypid JOIN pg_type t ON t.oid = base
	WHERE attnum > 0 AND NOT attisdropped AND attrelid >= 16384 AND has_column_privilege(attrelid, attnum, 'SELECT')
	GROUP BY attrelid)
SELECT json_build_object('ID', c.oid::text, 'Schema', nspname, 'Name', relname, 'Comment', obj_description(c.oid, 'pg_class'),
	'From', CASE WHEN relkind = 'r' AND EXISTS (SELECT FROM pg_inherits WHERE inhparent = c.oid) THEN 'ONLY ' ELSE '' END
		|| format('%I.%I', nspname, relname),
	'Kind', CASE WHEN relkind = 'v' THEN 'view' WHEN relkind = 'm' THEN 'materialized view' WHEN relkind = 'f' THEN 'foreign table'
		WHEN NOT has_table_privilege(c.oid, 'SELECT') THEN 'partly readable table' WHEN relkind = 'p' THEN 'partitioned table' ELSE 'table' END,
	'Inherits', (SELECT inhparent::text FROM pg_inherits WHERE inhrelid = c.oid AND inhseqno = 1),
	'Columns', columns,
	'Keys', ARRAY(
		SELECT json_build_object('IsPrimary', indisprimary, 'Columns', ARRAY(
			SELECT attname FROM unnest((indkey::int2[])[0:indnkeyatts - 1]) WITH ORDINALITY AS k(number, place)
			JOIN pg_attribute ON attrelid = c.oid AND attnum = number ORDER BY place))
		FROM pg_index WHERE indrelid = c.oid AND indisunique AND indisvalid AND indpred IS NULL AND indexprs IS NULL
		ORDER BY NOT indisprimary, indnkeyatts, indkey::text),
	'ForeignKeys', ARRAY(
		SELECT json_build_object('ParentID', confrelid::text, 'Holds', convalidated,
			'Trusted', convalidated AND NOT condeferrable AND NOT row_security_active(confrelid),
			'Columns', ARRAY(SELECT attname FROM unnest(conkey) WITH ORDINALITY AS k(number, place)
				JOIN pg_attribute ON attrelid = conrelid AND attnum = number ORDER BY place),
			'ParentColumns', ARRAY(SELECT attname FROM unnest(confkey) WITH ORDINALITY AS k(number, place)
				JOIN pg_attribute ON attrelid = confrelid AND attnum = number ORDER BY place))
		FROM pg_constraint WHERE conrelid = c.oid AND contype = 'f' ORDER BY conkey, conname))
FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace JOIN readable ON attrelid = c.oid
WHERE relkind IN ('r', 'p', 'v', 'm', 'f') AND NOT relispartition AND relispopulated
	AND nspname !~ '^pg_' AND nspname <> 'information_schema' AND has_schema_privilege(n.oid, 'USAGE')
	AND NOT EXISTS (SELECT FROM pg_depend WHERE classid = 'pg_class'::regclass AND objid = c.oid AND deptype = 'e')
ORDER BY nspname <> 'public', nspname, relkind NOT IN ('r', 'p'), relname`

func (db postgresDB) tables(ctx context.Context) ([]*table, error) {
	rows, err := db.Select(ctx, postgresTables)
	if err != nil {
		return nil, err
	}
	tables := make([]*table, len(rows))
	for i, row := range rows {
		if err := json.Unmarshal([]byte(*row[0]), &tables[i]); err != nil {
			return nil, fmt.Errorf("reading the description of a table: %w", err)
		}
	}
	return tables, nil
}

func (db postgresDB) Select(ctx context.Context, sql string) ([][]*string, error) {
	rows, err := db.Query(ctx, postgres.Query{SQL: sql})
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	all := source.ReadAll(rows)
	return all, rows.Err()
}

func (postgresDB) ident(name string) string        { return quote.Ident(name) }
func (postgresDB) literal(text string) string      { return quote.Literal(text) }
func (postgresDB) asText(expression string) string { return expression + "::text" }

// rowLabel is the row's address where it has one, and else a hash of its values with a count among its equals.
func (db postgresDB) rowLabel(t *table) string {
	switch t.Kind {
	case "table":
		return "ctid::text"
	case "partitioned table":
		return "tableoid::text || ctid::text"
	}
	values := "ROW(" + strings.Join(columnList(db, t), ", ") + ")::text"
	return fmt.Sprintf("md5(%s) || row_number() OVER (PARTITION BY %[1]s)::text", values)
}

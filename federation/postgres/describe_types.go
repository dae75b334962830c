package postgres

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgtype"

	"github.com/risgw/risgw/internal/model/schema"
)

// sourceType says how the values of one of the source's types are read.
type sourceType struct {
	as               schema.Type
	stored, read     string
	readUsesSettings bool
	isPadded         bool
	geometry         *schema.Geometry
	sensitivity      sensitivity
}

// sensitivity says how much of what is done with a value depends on the settings that a client may change.
type sensitivity uint8

const (
	insensitive sensitivity = iota
	styled                  // its conversion to and from text
	zoned                   // nearly everything
)

const (
	// readText also gives the default collation, which has bytewise equality. Unlike COLLATE it
	// gives it implicitly, so the result can meet text that is under any other collation.
	readText    = "pg_catalog.textin(pg_catalog.textout($1::pg_catalog.text))"
	readPrinted = "$1::pg_catalog.text"

	// readJSON gives NULL for the escapes that json takes and jsonb refuses: that of a NUL, and half a surrogate pair.
	readJSON = `CASE WHEN pg_catalog.strpos($1::pg_catalog.text, E'\\u') = 0 OR pg_catalog.regexp_replace($1::pg_catalog.text, ` +
		`E'\\\\(ud[89ab]..\\\\ud[c-f]|[^u])', '', 'gi') !~* E'\\\\u(0000|d[89a-f])' THEN $1::pg_catalog.jsonb END`

	moneyOID         = 790
	defaultCollation = 100
)

var builtinTypes = map[uint32]sourceType{
	pgtype.TextOID:        {as: schema.Text},
	pgtype.VarcharOID:     {as: schema.Text, stored: "varchar"},
	pgtype.Int2OID:        {as: schema.Int, stored: "smallint"},
	pgtype.Int4OID:        {as: schema.Int, stored: "integer"},
	pgtype.Int8OID:        {as: schema.Int},
	pgtype.NumericOID:     {as: schema.Numeric},
	pgtype.BoolOID:        {as: schema.Bool},
	pgtype.TimeOID:        {as: schema.Time},
	pgtype.UUIDOID:        {as: schema.UUID},
	pgtype.JSONBOID:       {as: schema.JSON},
	pgtype.Float8OID:      {as: schema.Float, sensitivity: styled},
	pgtype.DateOID:        {as: schema.Date, sensitivity: styled},
	pgtype.TimestampOID:   {as: schema.Timestamp, sensitivity: styled},
	pgtype.ByteaOID:       {as: schema.Bytes, sensitivity: styled},
	pgtype.TimestamptzOID: {as: schema.TimestampTZ, sensitivity: zoned},

	pgtype.OIDOID:  {as: schema.Int, read: "$1::pg_catalog.int8"},
	moneyOID:       {as: schema.Numeric, read: "$1::pg_catalog.numeric"},
	pgtype.JSONOID: {as: schema.JSON, read: readJSON},
	// A cast would drop the padding, which R2RML keeps, and would add /32 to an address.
	pgtype.BPCharOID: {as: schema.Text, read: "pg_catalog.textin(pg_catalog.bpcharout($1))", isPadded: true},
	pgtype.InetOID:   {as: schema.Text, read: "pg_catalog.textin(pg_catalog.inet_out($1))"},
	// A direct cast would turn 1.1 into 1.100000023841858.
	pgtype.Float4OID:   {as: schema.Float, read: "$1::pg_catalog.text::pg_catalog.float8", readUsesSettings: true, sensitivity: styled},
	pgtype.IntervalOID: {as: schema.Text, read: readPrinted, readUsesSettings: true, sensitivity: styled},
	pgtype.XMLOID:      {as: schema.Text, read: readPrinted},
}

// typesQuery follows domains down to their base type.
const typesQuery = `
WITH RECURSIVE chain(asked, base) AS (
	SELECT oid, oid FROM unnest($1::oid[]) AS oid
	UNION SELECT asked, typbasetype FROM chain JOIN pg_type ON oid = base WHERE typtype = 'd')
SELECT asked, base, t.typcollation <> 0, coalesce(e.oid, t.oid), coalesce(e.typcategory, t.typcategory) IN ('E', 'I', 'S', 'V')
FROM chain JOIN pg_type t ON t.oid = base LEFT JOIN pg_type e ON e.oid = t.typelem AND t.typcategory = 'A'
WHERE t.typtype <> 'd'`

func (d *describer) loadTypes(ctx context.Context, oids []uint32) error {
	oids = slices.DeleteFunc(slices.Compact(slices.Sorted(slices.Values(oids))), func(oid uint32) bool {
		if builtin, ok := builtinTypes[oid]; ok {
			d.types[oid] = builtin
		}
		_, isKnown := d.types[oid]
		return isKnown
	})
	if len(oids) == 0 {
		return nil
	}
	var asked, base, element uint32
	var isCollatable, printsOneWay bool // the latter for enums, addresses, strings and bits, and arrays of them
	rows, _ := d.conn.Query(ctx, typesQuery, oids)
	_, err := pgx.ForEachRow(rows, []any{&asked, &base, &isCollatable, &element, &printsOneWay}, func() error {
		t, isBuiltin := builtinTypes[base]
		if !isBuiltin {
			if t.read = readPrinted; isCollatable {
				t.read = readText
			}
			if e, ok := builtinTypes[element]; !printsOneWay && (!ok || e.sensitivity != insensitive) {
				t.readUsesSettings, t.sensitivity = true, zoned
			}
		}
		d.types[asked] = t
		return nil
	})
	if err != nil {
		return err
	}
	return d.markGeometries(ctx, oids)
}

// column describes a column of the type. isCollated says that it may have another collation than the default.
func (t sourceType) column(name string, isCollated bool) schema.Column {
	c := schema.Column{Name: name, Type: t.as, Read: t.read, Spelling: t.spelling(isCollated)}
	if isCollated && c.Type == schema.Text && c.Read == "" {
		c.Read = readText
	}
	if c.Read == "" {
		c.Stored = t.stored
	}
	return c
}

// lookup returns the Lookup and StoredAs of a table's column that is read through an expression.
func (a attribute) lookup() (sql, storedAs string) {
	const header = 4 // a length's type modifier counts it
	switch {
	case !a.IsBytewise:
	case a.Type == pgtype.TextOID || a.Type == pgtype.VarcharOID:
		return "$1", fmt.Sprint("text ", a.Collation)
	case a.Type == pgtype.BPCharOID && a.Modifier > header:
		// Its equality ignores the padding, and every value has the full length.
		return fmt.Sprintf("CASE WHEN pg_catalog.length($1) = %d THEN $1::pg_catalog.bpchar END", a.Modifier-header), fmt.Sprint("char ", a.Modifier, a.Collation)
	case a.Enum != "" && !strings.Contains(a.Enum, "$"):
		// A cast would raise an error for any other text.
		return "(SELECT label FROM pg_catalog.unnest(pg_catalog.enum_range(NULL::" + a.Enum + ")) label WHERE label::pg_catalog.text = $1)", a.Enum
	}
	return "", ""
}

package postgres

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/risgw/risgw/internal/model/sqlerr"
)

// Traits is what placement must know about a database.
type Traits struct {
	Version int  // as server_version_num
	UTF8    bool // Encoding is that
	// Encoding is the name of the server's encoding.
	Encoding string
	// PlainSyntax and PlainLocale are those of its Conventions.
	PlainSyntax, PlainLocale bool
	// CodePointOrder and UnicodeCase say whether the default collation sorts by code
	// point, and whether it changes case by Unicode's simple mappings, as C.UTF-8 does.
	CodePointOrder, UnicodeCase bool
	// Collation is the quoted name of a collation that does both, or empty if there is none.
	Collation string
	// PostGIS is the quoted schema of that extension, or empty if there is none.
	PostGIS string
	// Settings are the values that a Query without Settings runs under, for the
	// names TimeZone, DateStyle, IntervalStyle, extra_float_digits and bytea_output.
	// They are the database's own, but for ISO output of dates, exact floats and hex bytea.
	Settings map[string]string
}

// Conventions are two items of a select list, about the settings that change what SQL means and that no Query can override.
// The first is true if those of the syntax are at their defaults, and the second if those of to_char and its kin are.
const Conventions = `pg_catalog.current_setting('timezone_abbreviations') = 'Default' AND pg_catalog.current_setting('array_nulls') = 'on'
		AND pg_catalog.current_setting('transform_null_equals') = 'off' AND pg_catalog.current_setting('quote_all_identifiers') = 'off',
	pg_catalog.concat_ws(' ', pg_catalog.current_setting('lc_time'), pg_catalog.current_setting('lc_numeric'),
		pg_catalog.current_setting('lc_monetary')) ~ '^((C|POSIX)([.][^ ]+)?( |$)){3}$'`

// factsQuery reads pg_database as JSON, because its columns vary with the version.
const factsQuery = `SELECT current_setting('server_version_num'), getdatabaseencoding(), to_json(d),
	to_json(ARRAY(SELECT quote_ident(collname) FROM pg_collation
		WHERE collname IN ('pg_c_utf8', 'C.utf8', 'C.UTF-8') AND collnamespace = 'pg_catalog'::regnamespace
			AND collencoding IN (-1, d.encoding)
		ORDER BY collname DESC)),
	(` + PostGISQuery + `), ` + Conventions + `
FROM pg_database d WHERE datname = current_database()`

// probeQuery tries a collation on what sets the others apart: the dotted i of Turkish, ICU's
// SS and final sigma, and the code points that C.UTF-8 put out of order before glibc 2.35.
const probeQuery = `SELECT array_agg(c ORDER BY c COLLATE %[1]s) = array_agg(c ORDER BY c COLLATE "C"),
	upper('iéßяǆ' COLLATE %[1]s) = 'IÉßЯǄ' AND lower('IİΟΣ' COLLATE %[1]s) = 'iiοσ'
FROM (SELECT chr(n) FROM unnest('{32,45,66,95,97,233,888,1103,2047,2048,20013,65533,65535,65536,128512,1114109}'::int[]) n) AS t(c)`

// Traits asks the database once and remembers the answer.
func (db *DB) Traits(ctx context.Context) (Traits, error) {
	if known := db.traits.Load(); known != nil {
		return *known, nil
	}
	facts, err := db.row(ctx, factsQuery)
	if err != nil {
		return Traits{}, err
	}
	traits := Traits{
		UTF8: facts[1] == "UTF8", Encoding: facts[1], PostGIS: facts[4],
		PlainSyntax: facts[5] == "t", PlainLocale: facts[6] == "t", Settings: map[string]string{},
	}
	traits.Version, _ = strconv.Atoi(facts[0])
	for i, value := range db.defaults.Load() {
		traits.Settings[settingNames[i]] = value
	}
	if traits.UTF8 {
		if err := db.findCollations(ctx, &traits, facts[2], facts[3]); err != nil {
			return Traits{}, err
		}
	}
	db.traits.Store(&traits)
	return traits, nil
}

func (db *DB) findCollations(ctx context.Context, traits *Traits, databaseJSON, candidatesJSON string) error {
	var database struct{ DatCollate, DatLocProvider string }
	var candidates []string
	if err := errors.Join(json.Unmarshal([]byte(databaseJSON), &database), json.Unmarshal([]byte(candidatesJSON), &candidates)); err != nil {
		return db.failure(ctx, err)
	}
	probe, err := db.row(ctx, fmt.Sprintf(probeQuery, `"default"`))
	if err != nil {
		return err
	}
	// A sample can only refute an order, so the locale must also be one that promises it.
	promised := database.DatLocProvider == "b" ||
		database.DatLocProvider != "i" && slices.Contains([]string{"C", "POSIX", "C.UTF-8", "C.utf8"}, database.DatCollate)
	traits.CodePointOrder, traits.UnicodeCase = promised && probe[0] == "t", probe[1] == "t"

	for _, name := range candidates {
		probe, err := db.row(ctx, fmt.Sprintf(probeQuery, name))
		if sqlErr, ok := errors.AsType[*sqlerr.Error](err); ok && sqlErr.Code == sqlerr.InvalidParameterValue {
			continue // the operating system no longer has this locale
		}
		if err != nil {
			return err
		}
		if probe[0] == "t" && probe[1] == "t" {
			traits.Collation = name
			break
		}
	}
	return nil
}

// row runs a query that has one row.
func (db *DB) row(ctx context.Context, sql string) ([]string, error) {
	rows, err := db.Query(ctx, Query{SQL: sql})
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	row := make([]string, len(rows.Fields()))
	for rows.Next() {
		for i, value := range rows.Values() {
			row[i] = string(value)
		}
	}
	return row, rows.Err()
}

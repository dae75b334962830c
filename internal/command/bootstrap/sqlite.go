package bootstrap

import (
	"context"
	"fmt"
	"strings"

	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/sources/sqlite"
)

type sqliteDB struct{ *sqlite.DB }

func openSQLite(name, path string) (database, error) {
	db, err := sqlite.Open(name, path)
	if err != nil {
		return nil, err
	}
	return sqliteDB{db}, nil
}

// These queries give the rows that MySQL's do.
const (
	sqliteOwn    = `(SELECT name, type FROM pragma_table_list WHERE schema = 'main' AND type IN ('table', 'view') AND name NOT LIKE 'sqlite\_%' ESCAPE '\') t`
	sqliteTables = `SELECT name, 'main', upper(type), '' FROM ` + sqliteOwn + ` ORDER BY type = 'view', name`
	// A column of the primary key is taken to hold no NULL, which SQLite does not always see to.
	sqliteColumns = `SELECT t.name, c.name, iif(c."notnull" OR c.pk > 0, 'NO', 'YES'), c.type FROM ` + sqliteOwn + `, pragma_table_xinfo(t.name) c ORDER BY c.cid`
	sqliteKeys    = `SELECT * FROM (SELECT t.name AS owner, 'PRIMARY' AS label, c.name, c.pk AS place FROM ` + sqliteOwn + `, pragma_table_info(t.name) c WHERE c.pk > 0
		UNION ALL SELECT t.name, 'unique ' || i.name, c.name, c.seqno + 1 FROM ` + sqliteOwn + `, pragma_index_list(t.name) i, pragma_index_info(i.name) c
		WHERE i."unique" AND NOT i.partial AND i.origin <> 'pk') ORDER BY owner, label, place`
	sqliteForeignKeys = `SELECT t.name, f."from", (SELECT name FROM sqlite_schema WHERE name = f."table" COLLATE NOCASE),
			(SELECT name FROM pragma_table_info(f."table") WHERE iif(f."to" IS NULL, pk = f.seq + 1, name = f."to" COLLATE NOCASE)), f.seq + 1
		FROM ` + sqliteOwn + `, pragma_foreign_key_list(t.name) f ORDER BY t.name, f.id, f.seq`
)

func (db sqliteDB) tables(ctx context.Context) ([]*table, error) {
	return catalogQueries{sqliteTables, sqliteColumns, sqliteKeys, sqliteForeignKeys, addSQLiteColumn}.read(ctx, db)
}

func addSQLiteColumn(t *table, row []string) {
	c := &column{Name: row[1], NotNull: row[2] == "NO"}
	switch typ, isDeclared := sqlite.TypeOf(row[3]); {
	case typ == schema.Int:
		c.Form, c.Datatype = integerForm, "xsd:integer"
	case typ == schema.Numeric:
		c.Datatype = "xsd:decimal"
	case typ == schema.Text && isDeclared:
		c.Datatype, c.MayClassify = "xsd:string", true
	}
	t.Columns = append(t.Columns, c)
}

func (sqliteDB) ident(name string) string { return sqlite.Quote(name) }

func (sqliteDB) literal(text string) string { return sqlite.Literal(text) }

func (sqliteDB) asText(expression string) string {
	return "CAST(" + expression + " AS TEXT) COLLATE BINARY"
}

func (db sqliteDB) rowLabel(t *table) string {
	values := columnList(db, t)
	for i, value := range values {
		values[i] = "quote(" + value + ")"
	}
	return fmt.Sprintf("%s || ',' || row_number() OVER (PARTITION BY %[1]s)", strings.Join(values, " || ',' || "))
}

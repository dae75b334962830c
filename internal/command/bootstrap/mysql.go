package bootstrap

import (
	"context"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/risgw/risgw/federation/mysql"
)

type mysqlDB struct{ *mysql.DB }

func openMySQL(name, url string) (database, error) {
	db, err := mysql.Open(name, url)
	if err != nil {
		return nil, err
	}
	return mysqlDB{db}, nil
}

// Each of these queries starts its rows with the name of a table.
const (
	mysqlTables = `SELECT table_name, table_schema, table_type, table_comment FROM information_schema.tables
		WHERE table_schema = DATABASE() AND table_type IN ('BASE TABLE', 'SYSTEM VERSIONED', 'VIEW')
		ORDER BY table_type = 'VIEW', CAST(table_name AS BINARY)`
	mysqlColumns = `SELECT table_name, column_name, is_nullable, data_type, column_type, column_comment FROM information_schema.columns
		WHERE table_schema = DATABASE() AND FIND_IN_SET('select', privileges) ORDER BY ordinal_position`
	mysqlKeys = `SELECT table_name, index_name, column_name, seq_in_index FROM information_schema.statistics
		WHERE table_schema = DATABASE() AND non_unique = 0 ORDER BY CAST(table_name AS BINARY), index_name <> 'PRIMARY', index_name, seq_in_index`
	mysqlForeignKeys = `SELECT table_name, column_name, referenced_table_name, referenced_column_name, ordinal_position
		FROM information_schema.key_column_usage WHERE table_schema = DATABASE() AND referenced_table_schema = DATABASE()
		ORDER BY CAST(table_name AS BINARY), constraint_name, ordinal_position`
)

func (db mysqlDB) tables(ctx context.Context) ([]*table, error) {
	return catalogQueries{mysqlTables, mysqlColumns, mysqlKeys, mysqlForeignKeys, addMySQLColumn}.read(ctx, db)
}

// catalogQueries list a database's tables and their parts, with the columns that MySQL's do.
type catalogQueries struct {
	tables, columns, keys, foreignKeys string
	addColumn                          func(t *table, row []string)
}

func (q catalogQueries) read(ctx context.Context, db database) ([]*table, error) {
	var tables []*table
	byName := map[string]*table{}
	for _, step := range []struct {
		query string
		add   func(t *table, row []string)
	}{
		{q.tables, func(_ *table, row []string) {
			t := &table{ID: row[0], Name: row[0], Schema: row[1], From: db.ident(row[0]), Kind: "table", Comment: row[3]}
			if row[2] == "VIEW" {
				t.Kind, t.Comment = "view", ""
			}
			tables, byName[t.Name] = append(tables, t), t
		}},
		{q.columns, q.addColumn},
		{q.keys, addMySQLKey},
		{q.foreignKeys, addMySQLForeignKey},
	} {
		rows, err := db.Select(ctx, step.query)
		if err != nil {
			return nil, err
		}
		for _, values := range rows {
			row := make([]string, len(values))
			for i, value := range values {
				if value != nil {
					row[i] = *value
				}
			}
			if t := byName[row[0]]; t != nil || step.query == q.tables {
				step.add(t, row)
			}
		}
	}
	for _, t := range tables {
		place := func(fk *foreignKey) int { return slices.Index(t.Columns, t.column(fk.Columns[0])) }
		slices.SortStableFunc(t.ForeignKeys, func(a, b *foreignKey) int { return place(a) - place(b) })
	}
	return slices.DeleteFunc(tables, func(t *table) bool { return len(t.Columns) == 0 }), nil
}

// addMySQLColumn gives text no Form, as a collation may let "a" refer to "A".
func addMySQLColumn(t *table, row []string) {
	c := &column{Name: row[1], NotNull: row[2] == "NO", Comment: row[5]}
	c.IsMeasure = strings.HasSuffix(row[3], "int") || slices.Contains(strings.Fields("decimal float double bit date time datetime timestamp year"), row[3])
	switch row[3] {
	case "tinyint", "smallint", "mediumint", "int", "bigint":
		// An unsigned BIGINT is read as a decimal.
		if c.Form, c.Datatype = integerForm, "xsd:integer"; row[3] == "bigint" && strings.Contains(row[4], "unsigned") {
			c.Form, c.Cast = "unsigned", c.Datatype
		}
	case "decimal":
		c.Datatype = "xsd:decimal"
	case "char", "varchar", "enum":
		c.Datatype, c.MayClassify = "xsd:string", true
	case "binary", "varbinary":
		c.Form = row[4]
	}
	t.Columns = append(t.Columns, c)
}

func addMySQLKey(t *table, row []string) {
	if row[3] == "1" {
		t.Keys = append(t.Keys, key{IsPrimary: row[1] == "PRIMARY"})
	}
	last := &t.Keys[len(t.Keys)-1]
	last.Columns = append(last.Columns, row[2])
}

// addMySQLForeignKey trusts none, since a session can switch their checks off.
func addMySQLForeignKey(t *table, row []string) {
	if row[4] == "1" {
		t.ForeignKeys = append(t.ForeignKeys, &foreignKey{ParentID: row[2], Holds: true})
	}
	last := t.ForeignKeys[len(t.ForeignKeys)-1]
	last.Columns, last.ParentColumns = append(last.Columns, row[1]), append(last.ParentColumns, row[3])
}

// ident always quotes, as each version reserves other words.
func (mysqlDB) ident(name string) string { return "`" + strings.ReplaceAll(name, "`", "``") + "`" }

var plainText = regexp.MustCompile(`^[\w .,:/@+-]*$`)

// literal means the same under every sql_mode.
func (mysqlDB) literal(text string) string {
	if plainText.MatchString(text) {
		return "'" + text + "'"
	}
	return fmt.Sprintf("_utf8mb4 X'%x'", text)
}

func (mysqlDB) asText(expression string) string {
	return "CONVERT(" + expression + " USING utf8mb4) COLLATE utf8mb4_bin"
}

func (db mysqlDB) rowLabel(t *table) string {
	values := columnList(db, t)
	if len(values) == 0 { // All its columns are set aside.
		return "CONCAT(ROW_NUMBER() OVER ())"
	}
	for i, value := range values {
		values[i] = "COALESCE(SHA2(" + value + ", 224), '-')" // MySQL 9.6 has no MD5.
	}
	hash := "SHA2(CONCAT(" + strings.Join(values, ", ") + "), 224)"
	return fmt.Sprintf("CONCAT(%s, ROW_NUMBER() OVER (PARTITION BY %[1]s))", hash)
}

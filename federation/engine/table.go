package engine

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"slices"
	"strings"

	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/syntax/pgsql/quote"
)

// policyPrefix starts the name of a virtual table's policy. The rest is a
// digest of the table's definition, so the database itself says what is up to date.
const policyPrefix = "risgw_"

// Table is a virtual table as clients' catalog queries see it.
type Table struct {
	Schema, Name string // the schema is one of public, class, property, mapping and ris
	Comment      string
	Columns      []Column
	PrimaryKey   []string
	ForeignKeys  []ForeignKey
}

// Column is a column of a Table.
type Column struct {
	Name    string
	Type    schema.Type
	Comment string
	// SQLType, if it is set, is the type of a view's column that Type only carries the values of.
	SQLType string
}

// TypeName returns the column's type in SQL.
func (c Column) TypeName() string { return cmp.Or(c.SQLType, c.Type.String()) }

// ForeignKey refers to the primary key of another Table.
type ForeignKey struct {
	Columns       []string
	Schema, Table string
}

// definition is a Table without its foreign keys, as pieces of SQL.
type definition struct {
	name    string // qualified and quoted
	columns string
	key     string // follows the columns
	rest    string // the statements that follow CREATE TABLE
	policy  string

	table *Table
}

// link is a foreign key, as pieces of SQL.
type link struct{ table, columns, parent string }

func qualified(schemaName, name string) string {
	return quote.Ident(schemaName) + "." + quote.Ident(name)
}

func identifiers(names []string) string {
	quoted := make([]string, len(names))
	for i, name := range names {
		quoted[i] = quote.Ident(name)
	}
	return strings.Join(quoted, ", ")
}

// define names the index of the key after the table, unless another table has taken that name.
func define(t *Table, taken map[string]bool) *definition {
	d := &definition{name: qualified(t.Schema, t.Name), table: t}
	columns := make([]string, len(t.Columns))
	d.rest = comment("TABLE "+d.name, t.Comment)
	for i, c := range t.Columns {
		columns[i] = quote.Ident(c.Name) + " " + c.TypeName()
		d.rest += comment("COLUMN "+d.name+"."+quote.Ident(c.Name), c.Comment)
	}
	d.columns = strings.Join(columns, ", ")
	if len(t.PrimaryKey) > 0 {
		index := t.Name + "_pkey"
		if len(index) > longestName || taken[qualified(t.Schema, index)] {
			index = "pkey_" + digest(d.name)
		}
		d.key = fmt.Sprintf(", CONSTRAINT %s PRIMARY KEY (%s)", quote.Ident(index), identifiers(t.PrimaryKey))
	}
	d.rest += "ALTER TABLE " + d.name + " ENABLE ROW LEVEL SECURITY;"
	if t.Schema == "public" { // the others have this as their default
		d.rest += "GRANT SELECT, REFERENCES ON " + d.name + " TO PUBLIC;"
	}
	d.policy = policyPrefix + digest(d.columns+d.key+d.rest)
	d.rest += fmt.Sprintf("CREATE POLICY %s ON %s USING (ris.unreachable(%s));", d.policy, d.name, quote.Literal(t.Schema+"."+t.Name))
	return d
}

func comment(object, text string) string {
	if text == "" {
		return ""
	}
	text = strings.ToValidUTF8(strings.ReplaceAll(text, "\x00", "\uFFFD"), "\uFFFD")
	return "COMMENT ON " + object + " IS " + quote.Literal(text) + ";"
}

func digest(text string) string {
	sum := sha256.Sum256([]byte(text))
	return fmt.Sprintf("%x", sum[:10])
}

// A creator writes the statements that create tables on one connection. Most of the time that a
// table with text columns takes goes into its TOAST table, which an empty one has no use for. So
// tables with the same columns are copied from a temporary pattern whose storage is plain.
type creator struct {
	uses     map[string]int    // by columns
	patterns map[string]string // by columns, the LIKE clause of a pattern that the connection has
}

const (
	// patternUses is the number of tables from which a pattern pays.
	patternUses = 3
	// mostPatterns bounds the locks that a connection takes to drop its patterns.
	mostPatterns = 200
	// dropPatterns ends a creator's work. The end of its connection would too, but clients could see them until then.
	dropPatterns = "DISCARD TEMP"
)

func newCreator(all []*definition) *creator {
	c := &creator{uses: map[string]int{}, patterns: map[string]string{}}
	for _, d := range all {
		if slices.ContainsFunc(d.table.Columns, mayBeLong) {
			c.uses[d.columns]++
		}
	}
	return c
}

func mayBeLong(c Column) bool {
	return c.Type == schema.Text || c.Type == schema.Numeric || c.Type == schema.JSON || c.Type == schema.Bytes || c.Type.IsArray()
}

func (c *creator) script(tables []*definition) string {
	var script strings.Builder
	for _, d := range tables {
		if c.uses[d.columns] >= patternUses && c.patterns[d.columns] == "" && len(c.patterns) < mostPatterns {
			script.WriteString(c.addPattern(d))
		}
		fmt.Fprintf(&script, "CREATE TABLE %s (%s%s);%s\n", d.name, cmp.Or(c.patterns[d.columns], d.columns), d.key, d.rest)
	}
	return script.String()
}

func (c *creator) addPattern(d *definition) string {
	pattern := fmt.Sprint("pg_temp.pattern", len(c.patterns))
	c.patterns[d.columns] = "LIKE " + pattern + " INCLUDING STORAGE"
	plain := make([]string, len(d.table.Columns))
	for i, column := range d.table.Columns {
		plain[i] = "ALTER " + quote.Ident(column.Name) + " SET STORAGE PLAIN"
	}
	return fmt.Sprintf("CREATE TABLE %[1]s (%s); ALTER TABLE %[1]s %[3]s;", pattern, d.columns, strings.Join(plain, ", "))
}

func linkScript(links []link) string {
	var script strings.Builder
	for _, l := range links {
		fmt.Fprintf(&script, "ALTER TABLE %s ADD FOREIGN KEY (%s) REFERENCES %s;", l.table, l.columns, l.parent)
	}
	return script.String()
}

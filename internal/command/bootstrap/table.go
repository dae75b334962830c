package bootstrap

import (
	"context"
	"slices"

	"github.com/risgw/risgw/internal/config"
)

// A database is a SQL source: its schema, a look at its rows, and its dialect.
type database interface {
	// tables returns what the user may read, in a fixed order. Foreign keys name their parents by id.
	tables(ctx context.Context) ([]*table, error)
	// Select returns all the rows of a query. A nil value is NULL.
	Select(ctx context.Context, sql string) ([][]*string, error)
	Close()

	ident(name string) string
	literal(text string) string
	// asText converts an expression to text that compares bytewise.
	asText(expression string) string
	// rowLabel is an expression that differs for any two rows of a table, equal ones included.
	rowLabel(t *table) string
}

var databases = map[config.SourceKind]func(name, url string) (database, error){
	config.PostgreSQL: openPostgres,
	config.MySQL:      openMySQL,
	config.SQLite:     openSQLite,
}

// A table is a table or a view. Its exported fields come from the database.
type table struct {
	ID           string
	Schema, Name string
	Comment      string
	From         string // as a FROM item
	Kind         string // "table", "partitioned table", "view" and so on
	Inherits     string // the ID of the table whose scans would include its rows
	Columns      []*column
	Keys         []key // the primary one first
	ForeignKeys  []*foreignKey

	*entity // nil for a table that is only a relationship
	// identity is the key that the template is made of. Without one, rows are blank nodes.
	identity []string
	// super leads to the table whose template this one takes, instead of having its own.
	super *foreignKey
	// secrets are the columns that are set aside, as they may hold passwords.
	secrets []*column
}

type column struct {
	Name, Comment string
	NotNull       bool
	Datatype      string // a prefixed name, or empty
	Cast          string // a datatype to write, where the natural one is not what the column means
	// Form is the same for two columns whose equal values are written alike. It is empty if that never holds.
	Form          string
	IsArray       bool
	MayClassify   bool // it is short text or an enumeration
	IsMeasure     bool // it is a number, a truth value or a time
	guessedTarget *target
}

// integerForm is the Form of whole numbers.
const integerForm = "integer"

type key struct {
	Columns   []string
	IsPrimary bool
}

type foreignKey struct {
	Columns, ParentColumns []string
	ParentID               string
	Holds                  bool // every row was checked
	Trusted                bool // the planner uses it too
	parent                 *table
}

// readTables drops the constraints that involve what the user cannot read.
func readTables(ctx context.Context, db database) ([]*table, error) {
	tables, err := db.tables(ctx)
	byID := map[string]*table{}
	for _, t := range tables {
		byID[t.ID] = t
		t.setSecretsAside()
	}
	for _, t := range tables {
		t.Keys = slices.DeleteFunc(t.Keys, func(k key) bool { return !t.has(k.Columns) })
		var kept []*foreignKey
		for _, fk := range t.ForeignKeys {
			fk.parent = byID[fk.ParentID]
			repeats := func(other *foreignKey) bool {
				return other.parent == fk.parent && slices.Equal(other.Columns, fk.Columns) && slices.Equal(other.ParentColumns, fk.ParentColumns)
			}
			if fk.parent != nil && t.has(fk.Columns) && fk.parent.has(fk.ParentColumns) && !slices.ContainsFunc(kept, repeats) {
				// MySQL lets a foreign key refer to columns that are no key.
				fk.Holds = fk.Holds && slices.ContainsFunc(fk.parent.Keys, func(k key) bool { return subset(k.Columns, fk.ParentColumns) })
				kept = append(kept, fk)
			}
		}
		t.ForeignKeys = kept
	}
	return tables, err
}

// literal returns the term for a column's value.
func (c *column) literal(placeholder string) string {
	if c.Cast != "" {
		return "{" + placeholder + "}^^" + c.Cast
	}
	return "{" + placeholder + "}"
}

func (t *table) String() string { return t.Schema + "." + t.Name }

func (t *table) column(name string) *column {
	if at := slices.IndexFunc(t.Columns, func(c *column) bool { return c.Name == name }); at >= 0 {
		return t.Columns[at]
	}
	return nil
}

func (t *table) has(columns []string) bool {
	return !slices.ContainsFunc(columns, func(name string) bool { return t.column(name) == nil })
}

func (t *table) notNull(columns []string) bool {
	return !slices.ContainsFunc(columns, func(name string) bool { return !t.column(name).NotNull })
}

func (t *table) primaryKey() []string {
	if len(t.Keys) > 0 && t.Keys[0].IsPrimary {
		return t.Keys[0].Columns
	}
	return nil
}

// isKey reports whether columns are exactly a key, and never NULL.
func (t *table) isKey(columns []string) bool {
	return t.notNull(columns) && slices.ContainsFunc(t.Keys, func(k key) bool { return sameSet(k.Columns, columns) })
}

// refers reports whether a column is part of a foreign key.
func (t *table) refers(column string) bool {
	return slices.ContainsFunc(t.ForeignKeys, func(fk *foreignKey) bool { return slices.Contains(fk.Columns, column) })
}

func subset(part, whole []string) bool {
	return !slices.ContainsFunc(part, func(name string) bool { return !slices.Contains(whole, name) })
}

func sameSet(a, b []string) bool { return subset(a, b) && subset(b, a) }

package schema

// Table is something that a source can scan: a stored table, a collection with
// its pipeline, or a query that the planner does not look into.
//
// Tables are compared by pointer. Within one load a source returns the same
// pointer for the same thing, which is what lets two mappings share a scan.
type Table struct {
	Source      string // empty for rows that the gateway holds
	Name        string // for people
	Columns     []Column
	Keys        [][]int // sets of NOT NULL columns that no two rows share
	ForeignKeys []ForeignKey
	Rows        float64 // an estimate; 0 if unknown

	// SQL is the table as a FROM item without an alias, on a SQL source:
	// a qualified, quoted name or a parenthesised query.
	SQL string
	// Data holds the rows of a table without a source. A nil value is NULL.
	Data [][]*string
	// Handle is whatever else the source needs for a scan.
	Handle any

	// Computed, if it is set, has a formula for each column. The table then has no rows of its own:
	// it comes last in a Body, and adds columns to the rows of the tables before it.
	Computed []Snippet
}

// Column is a column of a Table.
type Column struct {
	Name    string
	Type    Type
	NotNull bool
	// IsIndexed is set if an index finds the rows that have a given value in it.
	IsIndexed bool

	// Read is the SQL that gives the column as Type, with bytewise equality,
	// where $1 stands for the column. Empty means the column as it is.
	Read string
	// Lookup is set if a column with Read can be compared as it is stored. It is the SQL for the stored value
	// that is read as $1, or else NULL. Two such columns with one StoredAs are equal as they are read and as stored alike.
	Lookup, StoredAs string
	// Stored is the SQL type of a column without Read, if that is narrower than Type: integer, say.
	Stored string
	// Guarded marks a computed column of a query that filters or joins. Computing it
	// for an excluded row could raise an error that shows that row's values.
	Guarded bool
	// IsComputed marks a column that would be Guarded if its query left rows out.
	IsComputed bool

	// Spelling is how the source casts the column to text. Without one, Type.Cast says it.
	Spelling *Spelling
	// Spells is set on a column that the catalog has added to hold the Spelling of the column with this index.
	Spells *int
	// Geometry is set on a column of PostGIS, and on one that is added, with Spells, to hold its text.
	Geometry *Geometry
}

// ForeignKey says that a row whose Columns are all non-null has a partner in Parent.
type ForeignKey struct {
	Columns       []int
	Parent        *Table
	ParentColumns []int
}

// Body is a mapping's query: the rows of the product of Tables that meet every condition.
// A query of any other kind is a Body over one Table that stands for all of it.
type Body struct {
	// Unavailable is set, and nothing else, while the source cannot be reached to describe the body.
	Unavailable error

	Tables  []*Table
	Joins   [][2]Ref  // equal columns of one Type whose Read is empty
	Equals  []Equal   // constants that tell the members of a mapping family apart
	Where   []Snippet // every other condition
	Columns []Output
	// Shown, unless it is nil, holds the columns of the mapping's table, in place of those that its head uses.
	Shown []Output

	// ReadsSettings is set when the rows may depend on TimeZone, DateStyle or a
	// similar setting. Such a body never runs under a client's settings.
	ReadsSettings bool
}

// Ref is a column of one of a Body's tables.
type Ref struct{ Table, Column int }

// Output is a named column of a Body.
type Output struct {
	Name string
	Ref
}

// Equal compares an Int, Text or Bool column whose Read is empty with a constant.
// Value is canonical: 7 and not 007, true or false.
type Equal struct {
	Ref
	Value string
}

// Snippet is a condition in the source's own SQL: Parts[0], the column Refs[0]
// as it is stored, Parts[1], and so on.
type Snippet struct {
	Parts []string
	Refs  []Ref
	// Formula, if it is set, is a sparql2sql.Formula over the columns as they are read. Parts then only identify it.
	Formula any
}

// Column returns the column that r refers to.
func (b *Body) Column(r Ref) Column { return b.Tables[r.Table].Columns[r.Column] }

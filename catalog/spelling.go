package catalog

import (
	"slices"

	"github.com/risgw/risgw/internal/model/schema"
)

// A source's own spelling of a column is one more column of its table, under the same name and
// read through the cast. It has the keys of the first, so plans treat it as they do any other.

// spelled returns the column that holds r as its source casts it to text, or else r.
func (v *View) spelled(r schema.Ref) schema.Ref {
	if spelling := v.Column(r).Spelling; spelling != nil && spelling.Read != "" {
		return v.spelledRef(r)
	}
	return r
}

// Cast returns the SQL that spells $1, a column whose source cannot. It is empty if there is nothing to do.
func (v *View) Cast(r schema.Ref) string {
	if column := v.Column(r); column.Spelling == nil {
		return column.Type.Cast()
	}
	return ""
}

// spelledRef returns the column that spells r, which it adds to the table if need be.
func (v *View) spelledRef(r schema.Ref) schema.Ref {
	table := v.Tables[r.Table]
	if at := spellingIn(table, r.Column); at >= 0 {
		return schema.Ref{Table: r.Table, Column: at}
	}
	column, added := table.Columns[r.Column], len(table.Columns)
	table.Columns = append(table.Columns, schema.Column{
		Name: column.Name, NotNull: column.NotNull, Guarded: column.Guarded, Spells: new(r.Column),
		Read: column.Spelling.Read, Lookup: column.Spelling.Lookup, StoredAs: column.Spelling.StoredAs,
		IsIndexed: column.IsIndexed && column.Spelling.Lookup != "",
	})
	for _, key := range table.Keys {
		if at := slices.Index(key, r.Column); at >= 0 {
			table.Keys = append(table.Keys, slices.Concat(key[:at], key[at+1:], []int{added}))
		}
	}
	return schema.Ref{Table: r.Table, Column: added}
}

// spellingIn returns the column that spells another, or -1.
func spellingIn(table *schema.Table, column int) int {
	return slices.IndexFunc(table.Columns, func(c schema.Column) bool { return c.Spells != nil && *c.Spells == column })
}

// withoutPadding returns the columns of a mapping's table. A char(n) is shown as the
// text that it is cast to, and so equals the constants and the varchar that it does on the source.
func (v *View) withoutPadding(outputs []schema.Output) []schema.Output {
	outputs = slices.Clone(outputs)
	for i, output := range outputs {
		if spelling := v.Column(output.Ref).Spelling; spelling != nil && spelling.IsPadded {
			outputs[i].Ref = v.spelledRef(output.Ref)
		}
	}
	return outputs
}

// linkSpellings repeats each foreign key over the spellings of its columns, where equal values are spelled alike.
func (l *loader) linkSpellings() {
	for table := range l.tables {
		for _, key := range table.ForeignKeys {
			link := schema.ForeignKey{Columns: slices.Clone(key.Columns), Parent: key.Parent, ParentColumns: slices.Clone(key.ParentColumns)}
			for i := range key.Columns {
				own, other := spellingIn(table, key.Columns[i]), spellingIn(key.Parent, key.ParentColumns[i])
				if own >= 0 && other >= 0 && areSpelledAlike(table.Columns[own], key.Parent.Columns[other]) {
					link.Columns[i], link.ParentColumns[i] = own, other
				}
			}
			isKnown := slices.ContainsFunc(table.ForeignKeys, func(known schema.ForeignKey) bool {
				return known.Parent == link.Parent && slices.Equal(known.Columns, link.Columns) && slices.Equal(known.ParentColumns, link.ParentColumns)
			})
			if !isKnown {
				table.ForeignKeys = append(table.ForeignKeys, link)
			}
		}
	}
}

func areSpelledAlike(a, b schema.Column) bool { return a.StoredAs != "" && a.StoredAs == b.StoredAs }

package mysql

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	client "github.com/go-sql-driver/mysql"

	"github.com/risgw/risgw/federation/source"
	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/sources/sqlsource"
)

// A relation is the Handle of a table: a stored table or a query.
type relation struct {
	from     string // a FROM item without an alias
	columns  []column
	mappings []string
}

// A describer holds the tables of one load, by their FROM item.
type describer struct {
	*DB
	tables map[string]*schema.Table
}

// Describe implements source.Source. Bodies that only pick columns of one stored table share it.
func (db *DB) Describe(ctx context.Context, mappings []*config.Mapping) ([]*schema.Body, []error, error) {
	bodies, faults := make([]*schema.Body, len(mappings)), make([]error, len(mappings))
	d := &describer{DB: db, tables: map[string]*schema.Table{}}
	for i, m := range mappings {
		body, err := d.body(ctx, m)
		if refusal, ok := errors.AsType[*client.MySQLError](err); ok {
			fault := m.BodyAt.Faultf("mapping %q: source %q: %v", m.Name, db.name, explained(err))
			if refusal.Number == duplicateColumn {
				fault = fault.WithHint("Give one of them another name with AS.")
			}
			faults[i] = fault
			continue
		}
		if err != nil {
			return nil, nil, source.Failure(ctx, db.name, explained(err))
		}
		r := body.Tables[0].Handle.(*relation)
		bodies[i], r.mappings = body, append(r.mappings, m.Name)
	}
	return bodies, faults, nil
}

const duplicateColumn = 1060

func (d *describer) body(ctx context.Context, m *config.Mapping) (*schema.Body, error) {
	own, _, err := d.table(ctx, m.Name, "("+m.SQL+"\n)")
	if err != nil {
		return nil, err
	}
	o, ok := sqlsource.OutlineOf(m.SQL, "`")
	if !ok {
		return sqlsource.BodyOf(own), nil
	}
	stored, err := d.stored(ctx, o)
	if _, refused := errors.AsType[*client.MySQLError](err); refused {
		return sqlsource.BodyOf(own), nil // the user may be allowed only some of its columns
	} else if err != nil {
		return nil, err
	}
	if origins := o.Origins(stored); len(origins) == len(own.Columns) {
		for i, origin := range origins {
			own.Handle.(*relation).columns[i].isShort = origin >= 0 && stored.Handle.(*relation).columns[origin].isShort
		}
	}
	return o.Body(own, stored), nil
}

// table asks the server for the types and collations of a FROM item's columns.
func (d *describer) table(ctx context.Context, name, from string) (t *schema.Table, isNew bool, err error) {
	if known := d.tables[from]; known != nil {
		return known, false, nil
	}
	none := "SELECT * FROM " + from + " AS t LIMIT 0"
	types, err := d.query(ctx, none, func([]sql.RawBytes) bool { return true })
	if err != nil {
		return nil, false, err
	}
	r := &relation{from: from}
	t = &schema.Table{Source: d.name, Name: name, Handle: r}
	var probes []string
	for _, described := range types {
		c := columnOf(described)
		r.columns, t.Columns = append(r.columns, c), append(t.Columns, schema.Column{Name: c.name, Type: c.typ})
		probes = append(probes, "COLLATION(t."+quote(c.name)+")")
	}
	_, err = d.query(ctx, fmt.Sprintf("SELECT %s FROM (SELECT 1) AS one LEFT JOIN (%s) AS t ON TRUE", strings.Join(probes, ", "), none),
		func(row []sql.RawBytes) bool {
			for i, collation := range row {
				r.columns[i].collation = string(collation)
			}
			return true
		})
	if err == nil {
		d.tables[from] = t
	}
	return t, true, err
}

// stored describes a stored table with its size and keys. A view has neither.
func (d *describer) stored(ctx context.Context, o sqlsource.Outline) (*schema.Table, error) {
	from, database := quote(o.Table), "DATABASE()"
	if o.Database != "" {
		from, database = quote(o.Database)+"."+from, textLiteral(o.Database)
	}
	t, isNew, err := d.table(ctx, o.Table, from)
	if err != nil || !isNew {
		return t, err
	}
	isTable := false
	_, err = d.query(ctx, fmt.Sprintf("SELECT table_rows FROM information_schema.tables WHERE table_schema = %s AND table_name = %s "+
		"AND table_type = 'BASE TABLE' AND engine NOT IN ('MRG_MyISAM', 'FEDERATED', 'CONNECT', 'SPIDER')", database, textLiteral(o.Table)),
		func(row []sql.RawBytes) bool {
			t.Rows, _ = strconv.ParseFloat(string(row[0]), 64)
			isTable = true
			return true
		})
	if err != nil || !isTable {
		return t, err
	}
	columns := t.Handle.(*relation).columns
	_, err = d.query(ctx, "SHOW COLUMNS FROM "+from, func(row []sql.RawBytes) bool {
		if i := sqlsource.ColumnNamed(t, string(row[0])); i >= 0 {
			columns[i].isShort = isShortText(string(row[1]))
			t.Columns[i].NotNull = string(row[2]) == "NO" && !columns[i].mayMisfit()
		}
		return true
	})
	if err != nil {
		return nil, err
	}
	return t, d.readKeys(ctx, t, from)
}

// isShortText reports whether a column of a declared type, such as varchar(80), holds no text that is too long to sort whole.
func isShortText(declared string) bool {
	var length int
	_, err := fmt.Sscanf(strings.TrimPrefix(declared, "var"), "char(%d)", &length)
	return err == nil && length*utf8.UTFMax < sortedBytes
}

// readKeys takes the unique indexes. What is unique under a collation, or by a prefix, is so bytewise.
func (d *describer) readKeys(ctx context.Context, t *schema.Table, from string) error {
	const nonUnique, keyName, columnName = 1, 2, 4
	var keys [][]int
	var current string
	_, err := d.query(ctx, "SHOW INDEX FROM "+from, func(row []sql.RawBytes) bool {
		if string(row[nonUnique]) == "0" {
			if string(row[keyName]) != current {
				current, keys = string(row[keyName]), append(keys, nil)
			}
			keys[len(keys)-1] = append(keys[len(keys)-1], sqlsource.ColumnNamed(t, string(row[columnName])))
		}
		return true
	})
	t.Keys = slices.DeleteFunc(keys, func(key []int) bool {
		// Two floats may be printed alike.
		return slices.ContainsFunc(key, func(i int) bool { return i < 0 || !t.Columns[i].NotNull || t.Columns[i].Type == schema.Float })
	})
	return err
}

func quote(name string) string { return "`" + strings.ReplaceAll(name, "`", "``") + "`" }

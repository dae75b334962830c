package stored

import (
	"context"
	"fmt"
	"strings"

	"github.com/risgw/risgw/federation/source"
	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/gateway/prepare"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/model/sqlerr"
	relational "github.com/risgw/risgw/sparql2sql/plan"
	"github.com/risgw/risgw/sql"
)

// DerivedSource is the name of a deriving among the sources. No configured one can have it.
const DerivedSource = "@mappings"

// A deriving is the source of the mappings that name none. Each scan is a statement of its own.
type deriving struct{ system *prepare.System }

// Derived returns the source of a system's mappings that name none.
func Derived(system *prepare.System) source.Scanner { return &deriving{system} }

// A derivedTable is the Handle of such a mapping's table.
type derivedTable struct {
	sql    string
	inputs map[string][]schema.Column // the tables that it reads
	reads  []string                   // the SQL of each column, over c1, c2 and so on
}

// Describe implements source.Source. These bodies depend on others, so DescribeDerived makes them.
func (*deriving) Describe(context.Context, []*config.Mapping) ([]*schema.Body, []error, error) {
	return nil, nil, sqlerr.New(sqlerr.InternalError, "no mapping names the source %s", DerivedSource)
}

// Close implements source.Source.
func (*deriving) Close() {}

// Explain implements source.Scanner.
func (*deriving) Explain(scan source.Scan) string {
	text, _ := derivedQuery(scan)
	return text
}

func derivedQuery(scan source.Scan) (text string, params sql.Params) {
	t := scan.Table.Handle.(*derivedTable)
	var items, names, where []string
	for _, column := range scan.Columns {
		items = append(items, t.reads[column])
	}
	for i := range t.reads {
		names = append(names, fmt.Sprintf("c%d", i+1))
	}
	param := func(value []byte, oid uint32) string {
		params.Values, params.OIDs = append(params.Values, value), append(params.OIDs, oid)
		return fmt.Sprint("$", len(params.Values))
	}
	for _, c := range scan.Conditions {
		switch read, typ := t.reads[c.Column], scan.Table.Columns[c.Column].Type; {
		case c.Op == source.NotNull:
			where = append(where, read+" IS NOT NULL")
		case c.Op == source.In:
			array := relational.NewArray()
			for _, value := range c.Values {
				array.Add(append([]byte{}, value...))
			}
			where = append(where, fmt.Sprintf("%s = ANY (%s)", read, param(array.Bytes(), typ.ArrayOID())))
		case typ == schema.Text: // the body may have given it a collation
			scan.Limit = 0
		default:
			where = append(where, fmt.Sprintf("%s %s %s", read, c.Op, param([]byte(c.Values[0]), typ.OID())))
		}
	}
	text = fmt.Sprintf("SELECT %s FROM (%s\n) AS body", strings.Join(items, ", "), t.sql)
	if names != nil {
		text += " (" + strings.Join(names, ", ") + ")"
	}
	if where != nil {
		text += " WHERE " + strings.Join(where, " AND ")
	}
	if scan.Limit > 0 {
		text += fmt.Sprint(" LIMIT ", scan.Limit)
	}
	return text, params
}

// Scan implements source.Scanner.
func (d *deriving) Scan(ctx context.Context, scan source.Scan) (source.Rows, error) {
	statement, err := d.statement(ctx, scan)
	var rows prepare.Rows
	if err == nil {
		rows, err = d.system.Run(ctx, statement)
	}
	if err != nil {
		e := sqlerr.From(err).At(0)
		e.Message = fmt.Sprintf("mapping %q: %s", scan.Table.Name, e.Message)
		return nil, e
	}
	return rows, nil
}

// statement asks of each mapping that the body reads only what the scan needs.
func (d *deriving) statement(ctx context.Context, scan source.Scan) (prepare.Statement, error) {
	text, params := derivedQuery(scan)
	query, err := resolveDerived(text)
	if err != nil {
		return prepare.Statement{}, err
	}
	return d.system.Statement(ctx, query, sql.Execution{Params: params, TimeZone: "UTC"})
}

package prepare

import (
	"context"
	"fmt"
	"maps"
	"strings"

	"github.com/risgw/risgw/federation/source"
	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/model/sqlerr"
	relational "github.com/risgw/risgw/sparql2sql/plan"
	"github.com/risgw/risgw/sql"
)

// ViewSource is the name of Views among the sources. No configured one can have it.
const ViewSource = "@views"

// Views is the source of a view in SQL that is read as one relation. Each scan is a statement of its own.
type Views struct{}

// Describe implements source.Source.
func (Views) Describe(context.Context, []*config.Mapping) ([]*schema.Body, []error, error) {
	return nil, nil, sqlerr.New(sqlerr.InternalError, "no mapping names the source %s", ViewSource)
}

// Close implements source.Source.
func (Views) Close() {}

// Explain implements source.Scanner.
func (Views) Explain(scan source.Scan) string {
	text, _ := viewQuery(scan, false)
	return text
}

type settingsKey struct{}

// withSettings lets the views of a statement see the client's time zone and styles.
func withSettings(ctx context.Context, settings map[string]string) context.Context {
	if settings["TimeZone"] == "" {
		return ctx
	}
	return context.WithValue(ctx, settingsKey{}, settings)
}

// Scan implements source.Scanner.
func (Views) Scan(ctx context.Context, scan source.Scan) (source.Rows, error) {
	v := scan.Table.Handle.(*view)
	settings, ok := ctx.Value(settingsKey{}).(map[string]string)
	if !ok { // as when a copy is built
		settings = utc
	}
	settings = maps.Clone(settings)
	delete(settings, "extra_float_digits") // The rows must keep every digit on their way.
	text, params := viewQuery(scan, HasOwnStyles(settings))
	st, err := v.system.statementOf(ctx, text, params, settings)
	st.Settings = settings
	var rows Rows
	if err == nil {
		rows, err = v.system.Run(ctx, st)
	}
	if err != nil {
		e := sqlerr.From(err).At(0)
		e.Message = fmt.Sprintf("view %s: %s", v.Name, e.Message)
		return nil, e
	}
	return rows, nil
}

// viewQuery asks a view for no more than a scan needs.
func viewQuery(scan source.Scan, hasOwnStyles bool) (text string, params sql.Params) {
	v := scan.Table.Handle.(*view)
	name := func(column int) string { return fmt.Sprint("c", column+1) }
	param := func(value []byte, oid uint32) string {
		params.Values, params.OIDs = append(params.Values, value), append(params.OIDs, oid)
		return fmt.Sprint("$", len(params.Values))
	}
	var items, names, where []string
	for _, column := range scan.Columns {
		item, c := name(column), v.table.Columns[column]
		if isMoment := c.Type == schema.Date || c.Type == schema.Timestamp || c.Type == schema.TimestampTZ; isMoment && hasOwnStyles {
			item = "to_json(" + item + ") #>> '{}'" // Only ISO 8601 is certain to be read back as the same time.
		}
		items = append(items, item)
	}
	for column := range v.table.Columns {
		names = append(names, name(column))
	}
	for _, c := range scan.Conditions {
		switch column := v.table.Columns[c.Column]; {
		case c.Op == source.NotNull:
			where = append(where, name(c.Column)+" IS NOT NULL")
		case column.Type == schema.Text && (column.SQLType != "" || c.Op != source.In):
			scan.Limit = 0 // The view may compare it otherwise than as text by code point.
		case c.Op == source.In:
			array := relational.NewArray()
			for _, value := range c.Values {
				array.AddString(&value)
			}
			where = append(where, name(c.Column)+" = ANY ("+param(array.Bytes(), column.Type.ArrayOID())+")")
		default:
			where = append(where, name(c.Column)+" "+string(c.Op)+" "+param([]byte(c.Values[0]), column.Type.OID()))
		}
	}
	text = "SELECT " + strings.Join(items, ", ") + " FROM (" + v.definition + "\n) AS v"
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

// statementOf plans a SELECT over views that have been checked.
func (s *System) statementOf(ctx context.Context, text string, params sql.Params, settings map[string]string) (Statement, error) {
	st := Statement{Params: params.Values, ParamOIDs: params.OIDs}
	query, err := s.resolve(text, s.View)
	if query == nil {
		st.Splice = func([]string) string { return text }
		return st, err
	}
	return s.Statement(ctx, query, sql.Execution{Params: params, TimeZone: settings["TimeZone"], HasOwnStyles: HasOwnStyles(settings)})
}

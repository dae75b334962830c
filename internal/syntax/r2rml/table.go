package r2rml

import (
	"cmp"
	"regexp"
	"slices"
	"strings"

	"github.com/risgw/risgw/internal/syntax/mapping"
	"github.com/risgw/risgw/internal/syntax/pgsql"
	"github.com/risgw/risgw/internal/syntax/pgsql/quote"
	"github.com/risgw/risgw/internal/syntax/textfile"
)

// logicalTable is a stored table or an R2RML view (section 5). It is empty after a fault.
type logicalTable struct {
	line  int
	name  string // of a stored table, without its schema
	table string // the qualified name as SQL
	query string
	// outputs are the names that the text of the query gives to its columns.
	outputs []string
}

const identifier = `"(?:[^"\x00]|"")+"|[\pL_][\pL\pN\pM_$]*`

var (
	identifiers   = regexp.MustCompile(identifier)
	oneIdentifier = regexp.MustCompile(`^(?:` + identifier + `)$`)
	qualifiedName = regexp.MustCompile(`^\s*(?:` + identifier + `)(?:\s*\.\s*(?:` + identifier + `)){0,2}\s*$`)
)

func (n node) logicalTable() logicalTable {
	value, ok := n.one("a logical table", "tableName", "sqlQuery")
	if !ok {
		return logicalTable{}
	}
	if value.via == "sqlQuery" {
		return value.view()
	}
	if !qualifiedName.MatchString(value.text()) {
		n.report(textfile.Errorf(value.line, "%q is not the name of a table", value.term.Value).
			WithHint(`Put a name with spaces or punctuation in double quotes: "\"Order Lines\"". A query goes under rr:sqlQuery.`))
		return logicalTable{}
	}
	t := logicalTable{line: value.line}
	var parts []string
	for _, part := range identifiers.FindAllString(value.term.Value, -1) {
		t.name = sqlName(part)
		parts = append(parts, quote.Ident(t.name))
	}
	t.table = strings.Join(parts, ".")
	return t
}

// view reads rr:sqlQuery. Whether the query is valid is for the source to say.
func (n node) view() logicalTable {
	t := logicalTable{line: n.line, query: mapping.TrimSQL(n.text())}
	if t.query == "" {
		n.faultf("rr:sqlQuery is empty")
	}
	script, err := pgsql.Parse(t.query)
	if err != nil || len(script.Statements) != 1 {
		return t
	}
	// A semicolon or a comment at the end would break a query around this one.
	if from, to := script.Range(script.Statements[0]); from < to {
		t.query = t.query[:script.Tokens[to-1].End]
	}
	first := script.Statements[0].GetStmt().GetSelectStmt()
	for first.GetLarg() != nil {
		first = first.GetLarg()
	}
	for _, target := range first.GetTargetList() {
		name, value := target.GetResTarget().GetName(), target.GetResTarget().GetVal()
		for value.GetTypeCast() != nil {
			value = value.GetTypeCast().GetArg()
		}
		if fields := value.GetColumnRef().GetFields(); len(fields) > 0 {
			name = cmp.Or(name, fields[len(fields)-1].GetString_().GetSval())
		}
		if name != "" && slices.Contains(t.outputs, name) {
			n.report(textfile.Errorf(n.line, "the query has two columns named %q", name).WithHint("Rename one with AS."))
		}
		t.outputs = append(t.outputs, name)
	}
	return t
}

// sqlName returns the name that an identifier stands for in PostgreSQL.
// What is no identifier, such as a name with a space, stands for itself.
func sqlName(written string) string {
	if name, quoted := mapping.Unquote(written); quoted || !oneIdentifier.MatchString(written) {
		return name
	}
	return strings.Map(func(r rune) rune {
		if 'A' <= r && r <= 'Z' {
			return r - 'A' + 'a'
		}
		return r
	}, written)
}

// column returns the name of the column that is meant: the folded
// spelling, unless only the exact one is known to be there.
func (t logicalTable) column(written string) string {
	if !slices.Contains(t.outputs, sqlName(written)) && slices.Contains(t.outputs, written) {
		return written
	}
	return sqlName(written)
}

func (t logicalTable) sameRows(other logicalTable) bool {
	return t.table == other.table && strings.TrimSpace(t.query) == strings.TrimSpace(other.query)
}

func (t logicalTable) fromItem() string {
	return cmp.Or(t.table, "("+strings.TrimSpace(t.query)+")")
}

// body returns the query that supplies a head.
//
// Only the source knows whether Name means the column name or "Name", so a head with such a
// placeholder gets every column to choose from. One that also says "Name" tells the two apart itself.
func (t logicalTable) body(head []mapping.Quad) string {
	if t.table == "" {
		return t.query
	}
	var list []string
	placeholders := mapping.Placeholders(head)
	for _, written := range placeholders {
		name := sqlName(written)
		exact, quoted := mapping.Unquote(written)
		if !quoted && (name != exact || strings.Contains(name, ".")) && !slices.Contains(placeholders, `"`+exact+`"`) {
			return "SELECT * FROM " + t.table
		}
		if !slices.Contains(list, quote.Ident(name)) {
			list = append(list, quote.Ident(name))
		}
	}
	return "SELECT " + cmp.Or(strings.Join(list, ", "), "*") + " FROM " + t.table
}

package acceptance

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/risgw/risgw/internal/test/testenv/pgtest"
)

// english is a database whose collation would put a before B, and change case by language.
const english = "TEMPLATE template0 LOCALE_PROVIDER icu ICU_LOCALE 'en'"

// A typedColumn is a column and the literals that it stands for.
type typedColumn struct {
	name, sqlType string
	datatype      string // of the literals
	declared      bool   // the head states the datatype
	// values are written as PostgreSQL reads them, followed by an arrow and the lexical form if that differs.
	values []string
}

var typedColumns = []typedColumn{
	{"int", "integer", "xsd:integer", false, []string{"0", "1", "-7", "2147483647", "-2147483648"}},
	{"big", "bigint", "xsd:integer", false, []string{"0", "2", "9223372036854775807", "-9223372036854775808"}},
	{"byte", "integer", "xsd:byte", true, []string{"1", "-128", "300"}},
	{"num", "numeric", "xsd:decimal", false, []string{"0.00→0", "1.50→1.5", "-2.5", "1", "1e30→1000000000000000000000000000000"}},
	{"whole", "numeric", "xsd:integer", true, []string{"1.0→1", "1.5", "1e20→100000000000000000000"}},
	{"real", "real", "xsd:double", false, []string{"1.1→1.1E0", "0→0.0E0", "-3e38→-3.0E38", "NaN"}},
	{"dbl", "double precision", "xsd:double", false, []string{
		"1→1.0E0", "-0→0.0E0", "-2.5→-2.5E0", "0.30000000000000004→3.0000000000000004E-1", "1.7e308→1.7E308", "1e-300→1.0E-300", "NaN", "Infinity→INF", "-Infinity→-INF"}},
	{"flt", "real", "xsd:float", true, []string{"1.5→1.5E0", "Infinity→INF"}},
	{"bool", "boolean", "xsd:boolean", false, []string{"true", "false"}},
	{"date", "date", "xsd:date", false, []string{"2024-02-29", "0001-01-01", "9999-12-31"}},
	{"ts", "timestamp", "xsd:dateTime", false, []string{"2024-02-29T00:00:00", "2024-02-29 23:59:59.250→2024-02-29T23:59:59.25"}},
	{"tstz", "timestamptz", "xsd:dateTime", false, []string{"2024-02-29 02:00+02→2024-02-29T00:00:00Z", "2023-12-31 23:30-05:30→2024-01-01T05:00:00Z"}},
	{"time", "time", "xsd:time", false, []string{"09:30→09:30:00", "23:59:59.5"}},
	{"uuid", "uuid", "xsd:string", false, []string{"A0EEBC99-9C0B-4EF8-BB6D-6BB9BD380A11→a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11"}},
	{"bytes", "bytea", "xsd:hexBinary", false, []string{`\x00ff→00FF`, `\x→`}},
	{"json", "jsonb", "xsd:string", false, []string{`{"a":[1.0]}→{"a": [1.0]}`, `"x"`, "1", "1.0"}},
	{"text", "text", "xsd:string", false, []string{"", "a", "B", "é", "Straße ǅ", "1", " 12 ", "true", "2024-02-29", "it's \"%_\\\n$1", "😀", "http://example.org/x", "en"}},
	{"en", "text", "@en", true, []string{"a", "", "Ab"}},
	{"dirty", "text", "xsd:integer", true, []string{"1", "01", "+5", "1.5", "abc", "", "99999999999999999999"}},
	{"dirtydbl", "text", "xsd:double", true, []string{"1e3", "1e999", "1e-999", "INF", "inf", "NaN", "1,5"}},
	{"dirtybool", "text", "xsd:boolean", true, []string{"1", "false", "yes"}},
	{"dirtyts", "text", "xsd:dateTime", true, []string{"2024-02-29T02:00:00+02:00", "2024-02-28T24:00:00", "2023-02-29T00:00:00", "soon"}},
	{"dirtydate", "text", "xsd:date", true, []string{"2024-02-29-05:00", "2024-02-29", "2024-13-01"}},
}

func (c typedColumn) literal(text string) string {
	if strings.HasPrefix(c.datatype, "@") {
		return text + c.datatype
	}
	return text + "^^" + c.datatype
}

// literals returns the column's literals in Turtle.
func (c typedColumn) literals() []string {
	literals := make([]string, len(c.values))
	for i, value := range c.values {
		if _, form, differs := strings.Cut(value, "→"); differs {
			value = form
		}
		literals[i] = c.literal(fmt.Sprintf("%q", value))
	}
	return literals
}

// typedSystem gives each column a table and a property of its name, and gives :stated_NAME the same values as facts.
// Each table also has a row with NULL.
func typedSystem(t *testing.T) system {
	script, s := "", system{config: "mappings:\n"}
	for _, c := range typedColumns {
		script += fmt.Sprintf(`CREATE TABLE "%s" (id int PRIMARY KEY, v %s); INSERT INTO "%[1]s" VALUES (99, NULL)`, c.name, c.sqlType)
		for i, literal := range c.literals() {
			input, _, _ := strings.Cut(c.values[i], "→")
			script += fmt.Sprintf(", (%d, $v$%s$v$)", i, input)
			s.facts += fmt.Sprintf("<%s%s/%d> :stated_%[2]s %[4]s .\n", namespace, c.name, i, literal)
		}
		script += fmt.Sprintf(`; ANALYZE "%s";`, c.name)
		object := "{v}"
		if c.declared {
			object = c.literal(object)
		}
		s.config += fmt.Sprintf(`  - {name: %q, source: db, sql: 'TABLE "%[1]s"', head: ":%[1]s/{id} :%[1]s %s ."}`+"\n", c.name, object)
	}
	s.sources = map[string]string{"db": pgtest.DatabaseWith(t, english, script)}
	return s
}

var unaryExpressions = []string{
	"?a", "STR(?a)", "LANG(?a)", "DATATYPE(?a)", "isNumeric(?a)", "isLiteral(?a)", "isIRI(?a)", "isBlank(?a)", "BOUND(?a)", "!?a", "IF(?a, 1, 2)",
	"-?a", "+?a", "ABS(?a)", "CEIL(?a)", "FLOOR(?a)", "ROUND(?a)", "?a + 1", "?a * ?a", "?a - 0.5", "1 / ?a", "?a / 3", "?a * 1e300", "?a / 1e300", "?a + ?a",
	"?a = ?a", "?a != ?a", "?a <= ?a", "?a = 1", "?a < 1.5", "?a > 1e0", "?a IN (1, 'a', true)", "?a NOT IN (0, 2)", "sameTerm(?a, 1)", "?a < 'a'", "?a = ''",
	"?a >= '2024-02-29T01:00:00+01:00'^^xsd:dateTime", "?a = '2024-02-29'^^xsd:date", "?a < '2024-02-29+05:00'^^xsd:date",
	"STRLEN(?a)", "UCASE(?a)", "LCASE(?a)", "SUBSTR(?a, 2)", "SUBSTR('abcdef', ?a)", "SUBSTR('abcdef', 2, ?a)", "ENCODE_FOR_URI(?a)", "CONCAT(?a, ?a)", "CONCAT(?a, '!')",
	"CONTAINS(?a, '%')", "STRSTARTS(?a, 'a')", "STRENDS(?a, '1')", "STRBEFORE(?a, 'b')", "STRAFTER(?a, '')", "REGEX(?a, '^[a-z]$', 'i')", "REPLACE(?a, '[0-9a]', '<$0>')",
	"LANGMATCHES(LANG(?a), 'EN')", "IRI(?a)", "STRDT(?a, xsd:integer)", "STRDT(STR(?a), DATATYPE(?a))", "STRLANG('x', ?a)", "MD5(?a)", "SHA256(?a)",
	"YEAR(?a)", "MONTH(?a)", "DAY(?a)", "HOURS(?a)", "MINUTES(?a)", "SECONDS(?a)", "TZ(?a)", "TIMEZONE(?a)",
	"xsd:string(?a)", "xsd:boolean(?a)", "xsd:integer(?a)", "xsd:byte(?a)", "xsd:decimal(?a)", "xsd:double(?a)", "xsd:float(?a)", "xsd:dateTime(?a)", "xsd:date(?a)",
}

var aggregates = []string{"COUNT(?a)", "COUNT(DISTINCT ?a)", "SUM(?a)", "SUM(DISTINCT ?a)", "AVG(?a)", "MIN(?a)", "MAX(?a)", "STRLEN(GROUP_CONCAT(?a))"}

// table evaluates expressions over a pattern, and returns each value by the keys of its row and the expression.
func (c *client) table(t *testing.T, keys string, exprs []string, pattern string) map[string]string {
	t.Helper()
	list := keys
	for i, expr := range exprs {
		list += fmt.Sprintf(" (%s AS ?e%d)", expr, i)
	}
	cells := map[string]string{}
	result, err := c.run(t, terms("SELECT "+list+" "+pattern))
	switch {
	case err != nil && len(exprs) == 1:
		t.Errorf("%s over %s failed: %v", exprs[0], pattern, err)
	case err != nil:
		maps.Copy(cells, c.table(t, keys, exprs[:len(exprs)/2], pattern))
		maps.Copy(cells, c.table(t, keys, exprs[len(exprs)/2:], pattern))
	}
	for _, row := range result.Rows {
		first := len(row) - len(exprs)
		for i, expr := range exprs {
			cells[abbreviate(fmt.Sprintf("%s at %s", expr, row[:first]))] = abbreviate(string(row[first+i]))
		}
	}
	return cells
}

// expectAsStated compares expressions over mapped properties, which the pattern writes as @NAME, with the same over facts.
func (c *client) expectAsStated(t *testing.T, keys string, exprs []string, pattern string) {
	t.Helper()
	got, want := c.table(t, keys, exprs, strings.ReplaceAll(pattern, "@", ":")), c.table(t, keys, exprs, strings.ReplaceAll(pattern, "@", ":stated_"))
	if len(got) != len(want) || len(got) == 0 {
		t.Errorf("%s gives %d values from columns and %d from facts", pattern, len(got), len(want))
		return
	}
	for _, key := range slices.Sorted(maps.Keys(got)) {
		if got[key] != want[key] {
			t.Errorf("%s is %q from the column and %q from facts", key, got[key], want[key])
		}
	}
}

func TestColumnsBehaveAsTheSameFactsDo(t *testing.T) {
	t.Parallel()
	c := serve(t, typedSystem(t))
	for _, column := range typedColumns {
		t.Run(column.name, func(t *testing.T) {
			pattern := fmt.Sprintf("{ ?s @%s ?a }", column.name)
			c.expectAsStated(t, "?s", unaryExpressions, pattern)
			c.expectAsStated(t, "", aggregates, pattern)
			c.expectAsStated(t, "?s", aggregates, pattern+" GROUP BY ?s")
			for _, order := range []string{"?a", "DESC(?a)", "STR(?a)"} {
				sparql := fmt.Sprintf("SELECT ?s { ?s :%%s ?a } ORDER BY %s ?s", order)
				c.expectInOrder(t, query(fmt.Sprintf(sparql, column.name)), c.rows(t, query(fmt.Sprintf(sparql, "stated_"+column.name)))...)
			}
			for i, literal := range column.literals() {
				c.expect(t, query(fmt.Sprintf("SELECT ?s { ?s :%s %s }", column.name, literal)), fmt.Sprintf(":%s/%d", column.name, i))
			}
		})
	}
	binary := []string{"?a = ?b", "?a < ?b", "?a >= ?b", "sameTerm(?a, ?b)", "?a + ?b", "?a * ?b", "?a / ?b", "?a && ?b", "COALESCE(?a - ?b, ?b)", "CONCAT(?a, ?b)", "STRAFTER(?a, ?b)"}
	for _, pair := range []string{
		"int big", "big num", "big dbl", "num whole", "num dbl", "real dbl", "dbl dbl", "flt int", "byte dirty", "dirty dirtydbl", "bool dirtybool",
		"ts tstz", "tstz dirtyts", "date dirtydate", "date ts", "text en", "text json", "json json", "text uuid", "text int", "time bytes",
	} {
		t.Run(pair, func(t *testing.T) {
			a, b, _ := strings.Cut(pair, " ")
			c.expectAsStated(t, "?s ?o", binary, fmt.Sprintf("{ ?s @%s ?a . ?o @%s ?b }", a, b))
			c.expectAsStated(t, "", []string{"COUNT(*)"}, fmt.Sprintf("{ ?s @%s ?a . ?o @%s ?a }", a, b))
			c.expectAsStated(t, "", aggregates, fmt.Sprintf("{ { ?s @%s ?a } UNION { ?s @%s ?a } }", a, b))
		})
	}
}

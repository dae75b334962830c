package acceptance

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/risgw/risgw/internal/test/testenv/mongotest"
	"github.com/risgw/risgw/internal/test/testenv/pgtest"
)

var statements = flag.Int("statements", 250, "how many random SQL statements to try on each placement")

const depotTables = `
CREATE TABLE maker (id int PRIMARY KEY, name text);
CREATE TABLE item (id int PRIMARY KEY, maker int REFERENCES maker, name text, weight smallint, price numeric, made date, shelf text, bay int);
CREATE TABLE note (item text, stars int);
CREATE TABLE lot (id uuid PRIMARY KEY, code text, item int);
INSERT INTO lot VALUES ('00000000-0000-0000-0000-000000000000', '', 0), (md5('1')::uuid, '1', 1), (md5('2')::uuid, 'Ash', 3), (md5('3')::uuid, NULL, NULL);
INSERT INTO maker VALUES (1, 'Ash'), (2, 'ash'), (3, NULL);
INSERT INTO item SELECT i, nullif(i % 3, 0), (ARRAY['awl', 'Bolt', 'Ash', NULL])[1 + i % 4], nullif(i % 5, 0), nullif(i % 7, 0) * 1.5,
	date '2024-01-01' + nullif(i % 6, 0), (ARRAY['a b', 'c', NULL])[1 + i / 2 % 3], i / 3 % 2 FROM generate_series(1, 160) i;
INSERT INTO note VALUES ('1', 4), ('01', 1), ('3', 2), ('3', 5), ('x', 3), (NULL, 1);
ANALYZE`

const depotMappings = `
mappings:
  - {name: makers, source: depot, sql: TABLE maker, head: ":maker/{id} a :Maker ; :label {name} ."}
  - name: items
    source: depot
    sql: TABLE item
    head: ":item/{id} a :Item ; :label {name} ; :madeBy :maker/{maker} ; :weight {weight} ; :price {price} ; :made {made} ; :at :shelf/{shelf}/{bay} ."
  - name: lots
    source: depot
    sql: TABLE lot
    head: ":lot/{id} :label {code} ; :near :lot/{id}, :code/{code}, :item/{item}, :shelf/{code}/{item} . :code/{code} :label {code} ; :near :maker/{item} ."
  - {name: notes, NOTES, head: ":item/{item} :stars {stars} ."}`

// A field is a column, with constants of its kind.
type field struct {
	name, kind string
	constants  []string
}

var (
	iris    = []string{"'#item/1'", "'#item/01'", "'#item/3'", "'#maker/1'", "'#maker/2'", "'#item/x'", "'nothing'"}
	lots    = []string{"'#lot/00000000-0000-0000-0000-000000000000'", "'#code/'", "'#code/1'", "'#item/0'", "'#maker/1'"}
	shelves = []string{"'#shelf/a%20b/0'", "'#shelf/c/1'", "'#shelf/a b/1'"}
	labels  = []string{"'Ash'", "'awl'", "'b'"}
	numbers = []string{"1", "3", "(2)::bigint", "-1", "4.5", "CAST(4 AS int)", "NULL"}
	days    = []string{"'2024-01-03'", "DATE '2024-01-05'", "'01/04/2024'"}

	depot = map[string][]field{
		"class.item": {
			{"iri", "iri", iris}, {"made_by", "iri", iris}, {"at", "iri", shelves}, {"label", "text", labels},
			{"weight", "number", numbers}, {"price", "number", numbers}, {"made", "date", days},
		},
		"class.maker":    {{"iri", "iri", iris}, {"label", "text", labels}},
		"property.label": {{"subject", "iri", iris}, {"object", "text", labels}},
		"property.near":  {{"subject", "iri", lots}, {"object", "iri", lots}},
		"property.stars": {{"subject", "iri", iris}, {"object", "number", numbers}},
		"public.rolled":  {{"maker", "iri", iris}, {"weight", "number", numbers}, {"name", "text", labels}},
		"public.first":   {{"item", "iri", iris}, {"weight", "number", numbers}},
	}
	depotNames = []string{
		"class.item", "class.item", "class.item", "class.maker",
		"property.label", "property.near", "property.stars", "public.rolled", "public.first",
	}
)

const depotViews = `
views:
  rolled: "SELECT ?maker ?weight ?name { ?item :madeBy ?maker . ?maker :label ?name OPTIONAL { ?item :weight ?weight } }"
  first: "SELECT ?item ?weight { ?item :weight ?weight } ORDER BY ?item LIMIT 9"`

// Each statement runs over the virtual tables, and over temporary copies of them, which PostgreSQL reads by itself.
func TestRandomSQLGivesTheRowsThatCopiesGive(t *testing.T) {
	t.Parallel()
	tables := pgtest.Database(t, depotTables)
	for name, notes := range map[string][2]string{
		"one source":  {tables, "source: depot, sql: TABLE note"},
		"two sources": {pgtest.Database(t, depotTables), "source: notes, sql: TABLE note"},
		"documents": {
			mongotest.Database(t, map[string]string{"note": `[{"item": 1, "stars": 4}, {"item": "01", "stars": 1}, {"item": "3", "stars": 2.0},
				{"item": 3, "stars": 5}, {"item": "x", "stars": 3}, {"item": 4, "stars": 2.5}, {"stars": 1}]`}),
			"source: notes, collection: note, columns: {stars: bigint}",
		},
	} {
		t.Run(name, func(t *testing.T) {
			c := serve(t, system{
				sources: map[string]string{"depot": tables, "notes": notes[0]}, config: strings.Replace(depotMappings, "NOTES", notes[1], 1) + depotViews,
			})
			var renames []string
			for table := range depot {
				copied := "copy_" + strings.ReplaceAll(table, ".", "_")
				if c.rows(t, "CREATE TEMP TABLE "+copied+" AS TABLE "+table); strings.HasPrefix(table, "class.") {
					c.rows(t, "ALTER TABLE "+copied+" ADD PRIMARY KEY (iri)")
				}
				renames = append(renames, table, copied)
			}
			for i := range *statements {
				w := &sqlWriter{Rand: rand.New(rand.NewPCG(*firstSeed, uint64(i)))}
				sql := strings.ReplaceAll(w.statement(), "#", namespace)
				want, err := c.run(t, strings.NewReplacer(renames...).Replace(sql))
				if err != nil {
					t.Fatalf("%s\nfailed on the copies: %v", sql, err)
				}
				got, err := c.run(t, sql)
				if err != nil || !slices.Equal(described(got), described(want)) {
					t.Fatalf("%s\n got %q, %v\nwant %q\n%s", sql, described(got), err, described(want), strings.Join(c.rows(t, "EXPLAIN "+sql), "\n"))
				}
			}
		})
	}
}

// described returns the names and types of a result's columns, and its rows in order of their text.
func described(result *pgconn.Result) (lines []string) {
	for _, f := range result.FieldDescriptions {
		lines = append(lines, fmt.Sprint(f.Name, " ", f.DataTypeOID))
	}
	return append(lines, sorted(linesOf(result))...)
}

type sqlWriter struct {
	*rand.Rand
	aliases int
}

func pick[T any](w *sqlWriter, choices ...T) T { return choices[w.IntN(len(choices))] }

func (w *sqlWriter) maybe(text string) string { return pick(w, text, "") }

// like returns a field of a kind, if there is one.
func (w *sqlWriter) like(kind string, fields []field) (field, bool) {
	alike := slices.DeleteFunc(slices.Clone(fields), func(f field) bool { return f.kind != kind })
	if len(alike) == 0 {
		return field{}, false
	}
	return pick(w, alike...), true
}

// item returns something for FROM, and its fields under their qualified names.
func (w *sqlWriter) item() (string, []field) {
	table := pick(w, depotNames...)
	text, fields := table, depot[table]
	for w.IntN(4) == 0 {
		list := "*"
		if w.IntN(2) == 0 {
			fields = fields[:len(fields)-w.IntN(min(2, len(fields)))]
			list = strings.Join(namesOf(fields), ", ")
		}
		text = "(SELECT " + pick(w, "", "", "", "DISTINCT ") + list + " FROM " + text + " s" + w.maybe(" WHERE "+w.filter(fields)) + ")"
	}
	w.aliases++
	alias := fmt.Sprint("t", w.aliases)
	fields = slices.Clone(fields)
	for i := range fields {
		fields[i].name = alias + "." + fields[i].name
	}
	return text + " " + alias, fields
}

func namesOf(fields []field) []string {
	names := make([]string, len(fields))
	for i, f := range fields {
		names[i] = f.name
	}
	return names
}

func (w *sqlWriter) filter(fields []field) string {
	f := pick(w, fields...)
	name, a, b := pick(w, f.name, f.name, "("+f.name+")"), pick(w, f.constants...), pick(w, f.constants...)
	return pick(w,
		name+" = "+a, "("+a+" = "+name+")", name+" IN ("+a+", "+b+")", "("+name+" = "+a+" OR "+f.name+" = "+b+")", name+" IS NOT NULL",
		name+" < "+a, a+" <= "+name, name+" BETWEEN "+a+" AND "+b, name+" BETWEEN "+a+" AND "+f.name, name+" <> "+a, name+" IS NULL")
}

func (w *sqlWriter) equality(left, right []field) string {
	l := pick(w, left[0], left[min(1, len(left)-1)], pick(w, left...))
	if r, ok := w.like(l.kind, right); ok {
		return pick(w, l.name+" = "+r.name, r.name+" = "+l.name)
	}
	return left[0].name + " = " + right[0].name
}

func (w *sqlWriter) condition(fields []field) string {
	if w.IntN(3) > 0 {
		return w.filter(fields)
	}
	from, own := w.item()
	also, outer := w.maybe(" AND "+w.filter(own)), pick(w, fields[:min(2, len(fields))]...)
	if inner, ok := w.like(outer.kind, own); ok && w.IntN(2) == 0 {
		return outer.name + pick(w, " IN", " IN", " = ANY", " NOT IN") + " (SELECT " + pick(w, inner.name, "DISTINCT "+inner.name, "("+inner.name+") AS x") +
			" FROM " + from + " WHERE true" + also + ")"
	}
	return w.maybe("NOT ") + "EXISTS (SELECT " + pick(w, "", "1", "*", "count(*)") + " FROM " + from + " WHERE " + w.equality(fields, own) + also + w.maybe(" LIMIT 1") + ")"
}

func (w *sqlWriter) aggregate(fields []field) string {
	f := pick(w, fields...)
	choices := []string{"count(*)", "count(1)::int", "count(" + f.name + ")", "max(" + f.name + ")", "count(DISTINCT " + f.name + ")"}
	if n, ok := w.like("number", fields); ok {
		choices = append(choices, "sum("+n.name+")", "avg("+n.name+") AS mean", "min("+n.name+") + count(*)", "sum(sum("+n.name+")) OVER ()")
	}
	return pick(w, choices...)
}

func (w *sqlWriter) join(from string, fields []field) (string, []field) {
	other, more := w.item()
	kind := pick(w, " JOIN ", " LEFT JOIN ", " RIGHT JOIN ", " FULL JOIN ")
	from += kind + other
	bare := func(f field) string { return f.name[strings.Index(f.name, ".")+1:] }
	key := more[0]
	key.name = bare(key)
	// USING needs a name that the left has once. The merged column comes first, under its bare name.
	namesakes := slices.DeleteFunc(slices.Clone(fields), func(f field) bool { return bare(f) != key.name })
	if isMerged := fields[0].name == key.name; isMerged || len(namesakes) == 1 && w.IntN(3) > 0 {
		return from + " USING (" + key.name + ")", slices.Concat([]field{key}, fields, more)
	}
	if !strings.Contains(fields[0].name, ".") { // The next table may have that name too.
		fields = fields[1:]
	}
	from += " ON " + w.equality(fields, more)
	if fields = append(fields, more...); kind != " FULL JOIN " {
		from += w.maybe(" AND " + w.filter(fields))
	}
	return from, fields
}

func (w *sqlWriter) statement() string {
	from, fields := w.item()
	for range pick(w, 0, 0, 0, 1, 1, 2) {
		from, fields = w.join(from, fields)
	}
	from = " FROM " + from + w.maybe(" WHERE "+w.condition(fields)+w.maybe(" AND "+w.condition(fields)))
	a, b := pick(w, fields...).name, pick(w, fields...).name
	switch w.IntN(7) {
	case 0:
		return "SELECT " + pick(w, "*", a, "DISTINCT "+a, "DISTINCT "+a+", "+b) + from
	case 1:
		direction := func() string { return pick(w, "", " DESC") + pick(w, "", " NULLS FIRST", " NULLS LAST") }
		return "SELECT " + a + " AS a, " + b + from + " ORDER BY " + pick(w, "a", "1", a) + direction() + ", " + b + direction() + " LIMIT 3" + w.maybe(" OFFSET 2")
	case 2:
		return "SELECT count(*) FROM (SELECT " + a + from + " LIMIT 4) s"
	case 3:
		return "SELECT " + w.aggregate(fields) + w.maybe(", "+w.aggregate(fields)) + from
	case 4:
		other, own := w.item()
		grouped := w.maybe(" GROUP BY 1")
		if strings.Contains(from, "FULL") { // PostgreSQL cannot tell that a subquery reads a merged column as it is grouped.
			grouped = ""
		}
		return "SELECT " + fields[0].name + ", (SELECT count(*) FROM " + other + " WHERE " + w.equality(fields[:1], own) + ")" + from + grouped
	case 5:
		if strings.HasPrefix(from, " FROM class.") && !strings.Contains(from, "USING") {
			return "SELECT " + fields[1].name + ", " + w.aggregate(fields) + from + " GROUP BY " + fields[0].name
		}
	}
	grouped := "SELECT " + pick(w, a, a, "("+a+")", a+"::text || 'x'") + ", " + w.aggregate(fields) + from + " GROUP BY " + a + w.maybe(", "+b)
	if w.IntN(3) == 0 {
		grouped = "SELECT " + a + " AS g, " + w.aggregate(fields) + from + " GROUP BY " + pick(w, "1", "g")
	}
	grouped += w.maybe(" HAVING count(*) > 1") + pick(w, "", " ORDER BY "+a, " ORDER BY count(*) DESC, 1")
	if w.IntN(3) == 0 {
		return "SELECT row_to_json(s)::text FROM (" + grouped + ") s"
	}
	return grouped
}

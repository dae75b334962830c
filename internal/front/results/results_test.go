package results_test

import (
	"encoding/csv"
	"encoding/json"
	"encoding/xml"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/risgw/risgw/internal/front/results"
	"github.com/risgw/risgw/internal/model/algebra"
	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/model/sqlerr"
	"github.com/risgw/risgw/internal/syntax/rdfsyntax"
)

const ex = "http://example.org/"

// rows yields terms, and then ends in err.
type rows struct {
	left [][]rdf.Term
	row  [][]byte
	err  error
}

func (r *rows) Values() [][]byte { return r.row }
func (r *rows) Err() error       { return r.err }

func (r *rows) Next() bool {
	if len(r.left) == 0 {
		return false
	}
	r.row = make([][]byte, len(r.left[0]))
	for i, t := range r.left[0] {
		if !t.IsZero() {
			r.row[i] = []byte(t.String())
		}
	}
	r.left = r.left[1:]
	return true
}

func write(f results.Format, form algebra.Form, names string, r *rows) (string, error) {
	a := results.Answer{Form: form, Rows: r, Prefixes: rdf.Prefixes{"": ex, "xsd": rdf.XSD}}
	for _, name := range strings.Fields(names) {
		a.Columns = append(a.Columns, schema.Column{Name: name})
	}
	var out strings.Builder
	err := results.Write(&out, f, a)
	return out.String(), err
}

func mustWrite(t *testing.T, f results.Format, form algebra.Form, names string, terms ...[]rdf.Term) string {
	t.Helper()
	text, err := write(f, form, names, &rows{left: terms})
	if err != nil {
		t.Fatal(err)
	}
	return text
}

func TestSolutions(t *testing.T) {
	for f, want := range map[results.Format]string{
		results.Table: `x    | y
-----+----------
:a   | "日本"@ja
_:b1 |
     | 1.5
(3 rows)
`,
		results.CSV: "x,y\r\nhttp://example.org/a,日本\r\n_:b1,\r\n,1.5\r\n",
		results.TSV: "?x\t?y\n<http://example.org/a>\t\"日本\"@ja\n_:b1\t\n\t1.5\n",
		results.JSON: `{"head":{"vars":["x","y"]},"results":{"bindings":[
{"x":{"type":"uri","value":"http://example.org/a"},"y":{"type":"literal","value":"日本","xml:lang":"ja"}},
{"x":{"type":"bnode","value":"b1"}},
{"y":{"type":"literal","value":"1.5","datatype":"http://www.w3.org/2001/XMLSchema#decimal"}}
]}}
`,
		results.XML: `<?xml version="1.0" encoding="UTF-8"?>
<sparql xmlns="http://www.w3.org/2005/sparql-results#">
<head><variable name="x"/><variable name="y"/></head>
<results>
<result><binding name="x"><uri>http://example.org/a</uri></binding><binding name="y"><literal xml:lang="ja">日本</literal></binding></result>
<result><binding name="x"><bnode>b1</bnode></binding></result>
<result><binding name="y"><literal datatype="http://www.w3.org/2001/XMLSchema#decimal">1.5</literal></binding></result>
</results>
</sparql>
`,
	} {
		got := mustWrite(t, f, algebra.FormSelect, "x y",
			[]rdf.Term{rdf.IRI(ex + "a"), rdf.LangLiteral("日本", "ja")},
			[]rdf.Term{rdf.Blank("b1"), {}},
			[]rdf.Term{{}, rdf.Literal("1.5", rdf.XSDDecimal)})
		if got != want {
			t.Errorf("%s:\n%s\nwant\n%s", f, got, want)
		}
	}
}

func TestBooleans(t *testing.T) {
	for f, want := range map[results.Format]string{
		results.Table: "%s\n", results.CSV: "ask\r\n%s\r\n", results.TSV: "?ask\n%s\n",
		results.JSON: `{"head":{},"boolean":%s}` + "\n", results.XML: "<head/>\n<boolean>%s</boolean>\n</sparql>\n",
	} {
		for _, value := range []string{"true", "false"} {
			got := mustWrite(t, f, algebra.FormAsk, "ask", []rdf.Term{rdf.Literal(value, rdf.XSDBoolean)})
			if !strings.HasSuffix(got, fmt.Sprintf(want, value)) {
				t.Errorf("%s of %s: %q", f, value, got)
			}
		}
	}
}

func TestNoRowsAndNoColumns(t *testing.T) {
	if got := mustWrite(t, results.JSON, algebra.FormSelect, "x"); !json.Valid([]byte(got)) {
		t.Errorf("no rows: %s", got)
	}
	if got := mustWrite(t, results.JSON, algebra.FormSelect, "", nil); got != "{\"head\":{\"vars\":[]},\"results\":{\"bindings\":[\n{}\n]}}\n" {
		t.Errorf("no columns: %s", got)
	}
	if got := mustWrite(t, results.Table, algebra.FormSelect, "x"); got != "x\n-\n(0 rows)\n" {
		t.Errorf("no rows: %s", got)
	}
}

var awkwardTexts = []string{"", " a ", `a,"b"`, "a\tb", "a\nb", "a\rb", `\n\`, "<a>&amp;]]>", "é😀\u2028", "=1+1"}

func TestTextSurvives(t *testing.T) {
	for f, read := range map[results.Format]func(string) (string, error){
		results.CSV: func(text string) (string, error) {
			records, err := csv.NewReader(strings.NewReader(text)).ReadAll()
			return records[1][0], err
		},
		results.TSV: func(text string) (string, error) {
			term, err := rdfsyntax.ParseTerm(strings.FieldsFunc(text, func(r rune) bool { return r == '\t' || r == '\n' })[1])
			return term.Value, err
		},
		results.JSON: func(text string) (string, error) {
			var doc struct {
				Results struct {
					Bindings [1]struct{ X struct{ Value string } }
				}
			}
			err := json.Unmarshal([]byte(text), &doc)
			return doc.Results.Bindings[0].X.Value, err
		},
		results.XML: func(text string) (string, error) {
			var doc struct {
				Value string `xml:"results>result>binding>literal"`
			}
			err := xml.Unmarshal([]byte(text), &doc)
			return doc.Value, err
		},
	} {
		for _, text := range awkwardTexts {
			if got, err := read(mustWrite(t, f, algebra.FormSelect, "x", []rdf.Term{rdf.String(text)})); got != text || err != nil {
				t.Errorf("%s: %q came back as %q, %v", f, text, got, err)
			}
		}
	}
}

func TestControlCharacters(t *testing.T) {
	row := []rdf.Term{rdf.String("\x1b[2J\u202e\r\n")}
	for f, want := range map[results.Format]string{
		results.Table: `"\x1b[2J\u202e\r\n"`, results.JSON: `"\u001b[2J`, results.CSV: "\u202e\r\n\"\r\n",
	} {
		if got := mustWrite(t, f, algebra.FormSelect, "x", row); !strings.Contains(got, want) {
			t.Errorf("%s: %q lacks %q", f, got, want)
		}
	}
	if _, err := write(results.XML, algebra.FormSelect, "x", &rows{left: [][]rdf.Term{row}}); err == nil || sqlerr.From(err).Code != sqlerr.UntranslatableCharacter {
		t.Errorf("XML: got %v", err)
	}
}

func TestGraphsReadBack(t *testing.T) {
	objects := []rdf.Term{
		rdf.Blank("b1"), rdf.IRI(ex), rdf.IRI(ex + "a/b"), rdf.IRI(ex + "a."), rdf.IRI(ex + "µ²"), rdf.LangLiteral("a", "en-GB"),
		rdf.Literal("01", rdf.XSDInteger), rdf.Literal("1.", rdf.XSDDecimal), rdf.Literal("1", rdf.XSDDecimal), rdf.Literal("x", ex+"µ"),
		rdf.Literal("1.0E3", rdf.XSDDouble), rdf.Literal("INF", rdf.XSDDouble), rdf.Literal("1", rdf.XSDBoolean), rdf.Literal("1\n", rdf.XSDInteger),
	}
	for _, text := range awkwardTexts {
		objects = append(objects, rdf.String(text))
	}
	var triples [][]rdf.Term
	var want []rdf.Quad
	for i, o := range objects {
		s, p := rdf.IRI(fmt.Sprint(ex, i/5)), []rdf.Term{rdf.Type, rdf.IRI(ex + "p")}[i/2%2]
		triples, want = append(triples, []rdf.Term{s, p, o}), append(want, rdf.Quad{S: s, P: p, O: o})
	}
	for f, syntax := range map[results.Format]rdfsyntax.Format{results.Turtle: rdfsyntax.Turtle, results.NTriples: rdfsyntax.NTriples} {
		text := mustWrite(t, f, algebra.FormConstruct, "subject predicate object", triples...)
		if got, err := rdfsyntax.Parse(text, syntax, rdfsyntax.Options{}); err != nil || !slices.Equal(got.Quads, want) {
			t.Errorf("%s reads back differently (%v):\n%s", f, err, text)
		}
		if _, err := write(f, algebra.FormSelect, "a b c", &rows{}); err == nil {
			t.Errorf("%s took the solutions of a SELECT", f)
		}
	}
}

func TestStreamsAndStopsAtAFailure(t *testing.T) {
	lost := errors.New("lost")
	triple := []rdf.Term{rdf.IRI(ex + "s"), rdf.IRI(ex + "p"), rdf.String("some text")}
	for _, f := range results.Formats {
		many := slices.Repeat([][]rdf.Term{triple}, 5000)
		whole := mustWrite(t, f, algebra.FormConstruct, "s p o", many...)
		if n := strings.Count(whole, "some text"); n != len(many) {
			t.Errorf("%s has %d rows", f, n)
		}
		part, err := write(f, algebra.FormConstruct, "s p o", &rows{left: many, err: lost})
		if !errors.Is(err, lost) || part == "" || part == whole || !strings.HasPrefix(whole, part) {
			t.Errorf("%s: a late failure gave %d of %d bytes and %v", f, len(part), len(whole), err)
		}
		if part, err := write(f, algebra.FormConstruct, "s p o", &rows{left: many[:3], err: lost}); !errors.Is(err, lost) || part != "" {
			t.Errorf("%s: an early failure gave %q and %v", f, part, err)
		}
	}
}

package file

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/htmlindex"

	"github.com/risgw/risgw/federation/source"
	"github.com/risgw/risgw/federation/source/sourcetest"
	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/model/sqlerr"
)

const prices = "columns: {name: text, unit_price: numeric, since: date}"

func open(t testing.TB, name, content string, dialect config.Dialect, body string) (*File, *schema.Body) {
	t.Helper()
	f := Open("s", filepath.Join(t.TempDir(), name), dialect)
	write(t, f, content)
	return f, sourcetest.Describe(t, f, name, "- {name: m, source: s, "+body+", head: ':a :b :c .'}")[0]
}

func write(t testing.TB, f *File, content string) {
	t.Helper()
	if err := os.WriteFile(f.path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
}

func encode(name, text string) string {
	page, _ := htmlindex.Get(name)
	encoded, _ := page.NewEncoder().String(text)
	return encoded
}

func TestSavedFormsGiveTheSameRows(t *testing.T) {
	const clean = "name,unit_price,since\nCafé,1234.5,2024-01-31\n\"a,\"\"b\"\"\",-2,2024-02-01\n"
	for name, content := range map[string]string{
		"clean.csv":      clean,
		"utf16.csv":      encode("utf-16le", "\ufeff"+strings.ReplaceAll(clean, "\n", "\r\n")),
		"ansi.csv":       encode("windows-1252", clean),
		"german.csv":     "Name;Unit Price ;SINCE;\nCafé;1.234,5;31.01.2024;\n;;;\n\"a,\"\"b\"\"\";-2;01.02.2024;\n",
		"told.csv":       "sep=|\nname|unit_price|since\nCafé|1 234,5|31-Jan-2024\na,\"b\"|2-|20240201",
		"american.csv":   "Name,,\n\n# made \"today\nsince,x,unitPrice,name\n1/31/2024,,\"1,234.5\", Café \n2/1/2024 12:00 AM,,(2),\"a,\"\"b\"\"\"\n",
		"pasted.csv":     "```csv\n" + clean + "```\n",
		"totals.csv":     clean + "Total,1232.5,\n",
		"plain.tsv":      "name\tunit_price\tsince\nCafé\t1.2345E3\tJanuary 31, 2024\na,\"b\"\t−2\t2024/02/01\n",
		"array.json":     `[{"name": "Café", "unit_price": 1234.5, "since": "2024-01-31"}, {"name": "a,\"b\"", "unit_price": "-2", "since": "2024-02-01"}]`,
		"sequence.JSONL": `{"name": "Café", "unit_price": 12345e-1, "since": "2024-01-31"}` + "\n \n" + `{"name": "a,\"b\"", "unit_price": -2, "since": "1 Feb 2024"}`,
	} {
		f, body := open(t, name, content, config.Dialect{}, prices)
		got := sourcetest.Expect(t, f, sourcetest.All(body), "Café|1234.5|2024-01-31", `a,"b"|-2|2024-02-01`)
		if (got.Warnings != "") != (name == "ansi.csv" || name == "totals.csv") {
			t.Errorf("%s: warnings: %q", name, got.Warnings)
		}
	}
}

func TestFaultsNameTheirCause(t *testing.T) {
	const header = "name,unit_price,since\n"
	for _, c := range [][3]string{
		{"a.csv", header + "a,1,01/02/2024", `source "s": a.csv:2: column "since" of mapping "m": a date could have its day or its month first`},
		{"a.csv", header + "a,1,13/02/2024\n\"b\n\",1,02/13/2024\nc,1,01/02/2024", "a.csv:5: column \"since\""},
		{"a.csv", header + "a,1,31/01/24", "two digits"},
		{"a.csv", header + "a,\"1,234\",", "two readings"},
		{"a.csv", "name;unit_price;since\na;1.234;", "two readings"},
		{"a.csv", header + "a,1,5,2024-01-01", "a.csv:2: the row has 4 cells"},
		{"a.csv", header + "\"a,1,\nb,2,\n", "a.csv:2: a quote is not closed"},
		{"a.csv", "name,secret,since\n", `no column "unit_price"`},
		{"a.csv", "Name,NAME,unit_price,since\n", `"name" twice`},
		{"a.csv", "\n", "empty"},
		{"a.csv", header + encode("windows-1251", "Москва,1,"), "a.csv:2: the file's encoding"},
		{"a.csv", header + encode("windows-1250", "Łódź,1,"), "encoding"},
		{"a.csv", header + "é,1,\n\xe9,1,", "a.csv:3: the file's encoding"},
		{"a.json", "", "empty"},
		{"a.json", "[{},\n{}", "cut short"},
		{"a.json", "[{},\n{\"a\": NaN}]", "a.json:2: the value that starts here is not valid JSON"},
		{"a.jsonl", "{}\n\n7", "a.jsonl:3: a row must be a JSON object"},
	} {
		f, body := open(t, c[0], c[1], config.Dialect{}, prices)
		if got := sourcetest.Read(t, f, sourcetest.All(body)); !strings.Contains(fmt.Sprint(got.Err), c[2]) || got.Rows != "" {
			t.Errorf("%q: got %+v, want %s", c[1], got, c[2])
		}
	}
}

func TestDeclarationsDecide(t *testing.T) {
	dialect := config.Dialect{Encoding: "windows-1251", Delimiter: ":", Decimal: ","}
	const content = "name:n:day\nМосква:1.234:01/02/24\nx:n/a:\n"
	for _, saved := range []string{encode("windows-1251", content), content} {
		f, body := open(t, "a.csv", saved, dialect, "columns: {name: text, n: bigint, day: {type: date, format: MM/DD/YY}}")
		got := sourcetest.Expect(t, f, sourcetest.All(body), "x|∅|∅", "Москва|1234|2024-01-02")
		if want := `mapping "m": a value at path "n" does not fit bigint and was read as NULL`; got.Warnings != want {
			t.Errorf("got warnings %q", got.Warnings)
		}
	}
}

func TestOneColumnShowsTheDecimalMarkOfAnother(t *testing.T) {
	f, body := open(t, "a.tsv", "n\tprice\n1.500\t2,5\n", config.Dialect{}, "columns: {n: numeric, price: numeric}")
	sourcetest.Expect(t, f, sourcetest.All(body), "1500|2.5")
}

func TestPathsAndUnwinding(t *testing.T) {
	f, body := open(t, "a.json", `{"v.1": 1.0, "orders": [{"lines": ["x", ""], "to": {"zip": [7]}}, {"lines": []}, {"lines": true}]}`, config.Dialect{},
		`unwind: [orders, orders.lines], columns: {v.1: text, orders.lines: text, orders.lines.$index: bigint, orders.to.zip.0: bigint, orders.to: jsonb}`)
	sourcetest.Expect(t, f, sourcetest.All(body), "1|true|0|∅|∅", `1|x|0|7|{"zip":[7]}`, `1||1|7|{"zip":[7]}`)
}

func TestChangesAreSeen(t *testing.T) {
	f, body := open(t, "a.csv", "n\n1,50\n2\n", config.Dialect{}, "columns: {n: numeric}")
	lookup := sourcetest.All(body, sourcetest.Where(0, source.In, "1.5", "1.500", "3"))
	sourcetest.Expect(t, f, lookup, "1.50")
	before, _ := os.Stat(f.path)
	write(t, f, "n\n1,51\n3\n")
	for _, modified := range []time.Time{before.ModTime(), time.Now().Add(-time.Hour)} {
		if err := os.Chtimes(f.path, modified, modified); err != nil {
			t.Fatal(err)
		}
		sourcetest.Expect(t, f, lookup, "3")
	}
	os.Remove(f.path)
	if err := sourcetest.Read(t, f, lookup).Err; err == nil || sqlerr.From(err).Message != `source "s": a.csv: it cannot be read: no such file or directory` {
		t.Errorf("got %v", err)
	}
	write(t, f, "n\n")
	sourcetest.Expect(t, f, lookup)
}

func FuzzParse(f *testing.F) {
	f.Add("title\nname;unit_price;since\n\"a\";1,5;1.2.2024\nTotal;3", false)
	f.Add(`[{"name": [1], "unit_price": 1e3}] {}`, true)
	f.Fuzz(func(t *testing.T, content string, isJSON bool) {
		file, body := open(t, map[bool]string{true: "a.json", false: "a.csv"}[isJSON], content, config.Dialect{}, prices)
		if got := sourcetest.Read(t, file, sourcetest.All(body)); got.Err != nil && !strings.HasPrefix(got.Err.Error(), `source "s": a.`) {
			t.Errorf("the error does not name the file: %v", got.Err)
		}
	})
}

package w3ctest

import (
	"cmp"
	"encoding/csv"
	"encoding/json"
	"encoding/xml"
	"path"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/syntax/rdfsyntax"
)

// solution leaves out its unbound variables.
type solution map[string]rdf.Term

// table is an answer of any form. ASK has the variable "ask", and a graph those of tripleVars.
type table struct {
	vars      []string
	rows      []solution
	unordered bool // the file does not say in which order the rows come
}

var tripleVars = []string{"subject", "predicate", "object"}

func booleanTable(value string) table {
	return table{vars: []string{"ask"}, rows: []solution{{"ask": rdf.Literal(value, rdf.XSDBoolean)}}}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func readExpected(t *testing.T, file rdf.Term, isGraph bool) table {
	switch path.Ext(file.Value) {
	case ".srx":
		return readXML(t, Text(t, file))
	case ".srj":
		return readJSON(t, Text(t, file))
	case ".csv":
		return readCSV(t, Text(t, file))
	case ".tsv":
		return readTSV(t, Text(t, file))
	}
	document := Read(t, Path(t, file))
	if !isGraph {
		return readResultSet(document.Instance("ResultSet"))
	}
	graph, seen := table{vars: tripleVars, unordered: true}, map[rdf.Quad]bool{}
	for _, q := range document.Quads() {
		if !seen[q] {
			seen[q], graph.rows = true, append(graph.rows, solution{"subject": q.S, "predicate": q.P, "object": q.O})
		}
	}
	return graph
}

// readResultSet reads solutions that are written as RDF, as in the suite of SPARQL 1.0.
func readResultSet(set Resource) (result table) {
	if boolean := set.Get("boolean"); !boolean.IsZero() {
		return booleanTable(boolean.Value)
	}
	for _, v := range set.All("resultVariable") {
		result.vars = append(result.vars, v.Value)
	}
	solutions := set.All("solution")
	index := func(s Resource) int { n, _ := strconv.Atoi(s.Get("index").Value); return n }
	slices.SortStableFunc(solutions, func(a, b Resource) int { return index(a) - index(b) })
	for _, s := range solutions {
		row := solution{}
		for _, binding := range s.All("binding") {
			row[binding.Get("variable").Value] = binding.Get("value").Term
		}
		result.rows, result.unordered = append(result.rows, row), s.Get("index").IsZero()
	}
	return result
}

// writtenTerm is a term in the XML or the JSON format.
type writtenTerm struct {
	XMLName  xml.Name `json:"-"`
	Type     string   `xml:"-"`
	Value    string   `xml:",chardata"`
	Datatype string   `xml:"datatype,attr"`
	Lang     string   `xml:"lang,attr" json:"xml:lang"`
}

func (w writtenTerm) term() rdf.Term {
	switch kind := cmp.Or(w.Type, w.XMLName.Local); {
	case kind == "uri":
		return rdf.IRI(w.Value)
	case kind == "bnode":
		return rdf.Blank(w.Value)
	case w.Lang != "":
		return rdf.LangLiteral(w.Value, w.Lang)
	}
	return rdf.Literal(w.Value, cmp.Or(w.Datatype, rdf.XSDString))
}

func readXML(t *testing.T, text string) (result table) {
	type named struct {
		Name string      `xml:"name,attr"`
		Term writtenTerm `xml:",any"`
	}
	var document struct {
		Vars    []named `xml:"head>variable"`
		Boolean string  `xml:"boolean"`
		Results []struct {
			Bindings []named `xml:"binding"`
		} `xml:"results>result"`
	}
	must(t, xml.Unmarshal([]byte(text), &document))
	if document.Boolean != "" {
		return booleanTable(strings.TrimSpace(document.Boolean))
	}
	for _, v := range document.Vars {
		result.vars = append(result.vars, v.Name)
	}
	for _, r := range document.Results {
		row := solution{}
		for _, binding := range r.Bindings {
			row[binding.Name] = binding.Term.term()
		}
		result.rows = append(result.rows, row)
	}
	return result
}

func readJSON(t *testing.T, text string) table {
	var document struct {
		Head    struct{ Vars []string }
		Boolean *bool
		Results struct{ Bindings []map[string]writtenTerm }
	}
	must(t, json.Unmarshal([]byte(text), &document))
	if document.Boolean != nil {
		return booleanTable(strconv.FormatBool(*document.Boolean))
	}
	result := table{vars: document.Head.Vars}
	for _, bindings := range document.Results.Bindings {
		row := solution{}
		for name, written := range bindings {
			row[name] = written.term()
		}
		result.rows = append(result.rows, row)
	}
	return result
}

func readCSV(t *testing.T, text string) table {
	records, err := csv.NewReader(strings.NewReader(text)).ReadAll()
	must(t, err)
	return fromRecords(records, func(field string) rdf.Term {
		if label, ok := strings.CutPrefix(field, "_:"); ok {
			return rdf.Blank(label)
		}
		return rdf.String(field)
	})
}

func readTSV(t *testing.T, text string) table {
	var records [][]string
	for line := range strings.Lines(text) {
		records = append(records, strings.Split(strings.TrimRight(line, "\r\n"), "\t"))
	}
	return fromRecords(records, func(field string) rdf.Term {
		if label, ok := strings.CutPrefix(field, "_:"); ok {
			return rdf.Blank(label)
		}
		document, err := rdfsyntax.Parse("[] a "+field+" .", rdfsyntax.Turtle, rdfsyntax.Options{})
		must(t, err)
		return document.Quads[0].O
	})
}

func fromRecords(records [][]string, parse func(string) rdf.Term) (result table) {
	for _, name := range records[0] {
		result.vars = append(result.vars, strings.TrimPrefix(name, "?"))
	}
	for _, record := range records[1:] {
		row := solution{}
		for i, field := range record {
			if field != "" {
				row[result.vars[i]] = parse(field)
			}
		}
		result.rows = append(result.rows, row)
	}
	return result
}

// Package results writes the answer to a SPARQL query as a stream, in the standard formats or as a table.
//
// When the rows end in an error, the output stops after some whole row and is not closed.
package results

import (
	"fmt"
	"io"
	"slices"

	"github.com/risgw/risgw/internal/model/algebra"
	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/model/sqlerr"
	"github.com/risgw/risgw/internal/syntax/rdfsyntax"
)

// Format names a way to write an answer.
type Format string

// The formats. Those that are not among GraphFormats write a graph as three columns.
const (
	Table    Format = "table"
	CSV      Format = "csv"
	TSV      Format = "tsv"
	JSON     Format = "json"
	XML      Format = "xml"
	NTriples Format = "ntriples"
	Turtle   Format = "turtle"
	NQuads   Format = "nquads"
	TriG     Format = "trig"
	RDFXML   Format = "rdfxml"
	JSONLD   Format = "jsonld"
)

// GraphFormats lists the formats that hold only triples.
var GraphFormats = []Format{NTriples, Turtle, NQuads, TriG, RDFXML, JSONLD}

// Formats lists every format.
var Formats = append([]Format{Table, CSV, TSV, JSON, XML}, GraphFormats...)

// Rows is a stream of rows whose values are terms in N-Triples syntax. A nil value is unbound.
type Rows interface {
	Next() bool
	Values() [][]byte
	Err() error
}

// Answer is the outcome of a query. ASK has one row with one boolean, and a graph has a row for each triple.
type Answer struct {
	Form     algebra.Form
	Columns  []schema.Column
	Rows     Rows
	Prefixes rdf.Prefixes // shorten IRIs in a table and in Turtle
}

// IsGraph reports whether the answers of a form are triples.
func IsGraph(form algebra.Form) bool {
	return form == algebra.FormConstruct || form == algebra.FormDescribe
}

// Check returns an error unless f is a format that can hold the answers of a form.
func (f Format) Check(form algebra.Form) error {
	if !slices.Contains(Formats, f) {
		return sqlerr.New(sqlerr.InvalidParameterValue, "%q is not a format", string(f)).
			WithHint("Use table, csv, tsv, json, xml, ntriples, turtle, nquads, trig, rdfxml or jsonld.")
	}
	if slices.Contains(GraphFormats, f) && !IsGraph(form) {
		return sqlerr.New(sqlerr.InvalidParameterValue, "the format %s holds only the triples of CONSTRUCT and DESCRIBE", f).
			WithHint("For SELECT and ASK use table, csv, tsv, json or xml.")
	}
	return nil
}

// encoder appends one format to a buffer. A zero term is unbound, and a row is valid only during the call.
type encoder interface {
	begin(out []byte, names []string) []byte
	row(out []byte, terms []rdf.Term) ([]byte, error)
	end(out []byte) []byte
}

// booleanEncoder is a format with a form of its own for ASK. The others write it as a row.
type booleanEncoder interface {
	boolean(out []byte, value bool) []byte
}

func (f Format) encoder(prefixes rdf.Prefixes) encoder {
	switch f {
	case CSV:
		return csvEncoder{}
	case TSV:
		return tsvEncoder{}
	case JSON:
		return &jsonEncoder{}
	case XML:
		return &xmlEncoder{}
	case NTriples, NQuads:
		return nTriplesEncoder{}
	case Turtle:
		return &turtleEncoder{prefixes: prefixes}
	case TriG:
		return &triGEncoder{turtleEncoder: turtleEncoder{prefixes: prefixes}}
	case RDFXML:
		return newRDFXMLEncoder(prefixes)
	case JSONLD:
		return &jsonLDEncoder{}
	}
	return &tableEncoder{prefixes: prefixes}
}

// ChunkSize is how many bytes Write gathers before it passes them on.
// If it fails sooner than that, it has written nothing.
const ChunkSize = 32 << 10

// Write reads all of an answer's rows and writes them to w.
func Write(w io.Writer, f Format, a Answer) error {
	if err := f.Check(a.Form); err != nil {
		return err
	}
	e := f.encoder(a.Prefixes)
	if b, ok := e.(booleanEncoder); ok && a.Form == algebra.FormAsk {
		return writeBoolean(w, b, a)
	}
	names := make([]string, len(a.Columns))
	for i, column := range a.Columns {
		names[i] = column.Name
	}
	out := e.begin(nil, names)
	err := a.each(func(terms []rdf.Term) (err error) {
		if out, err = e.row(out, terms); err == nil && len(out) >= ChunkSize {
			_, err = w.Write(out)
			out = out[:0]
		}
		return err
	})
	if err == nil {
		_, err = w.Write(e.end(out))
	}
	return err
}

func writeBoolean(w io.Writer, e booleanEncoder, a Answer) error {
	value := false
	err := a.each(func(terms []rdf.Term) error {
		value = terms[0].Value == "true"
		return nil
	})
	if err == nil {
		_, err = w.Write(e.boolean(nil, value))
	}
	return err
}

// each calls use with every row. The slice is reused.
func (a Answer) each(use func([]rdf.Term) error) error {
	terms := make([]rdf.Term, len(a.Columns))
	for a.Rows.Next() {
		for i, value := range a.Rows.Values()[:len(terms)] {
			var err error
			if value == nil {
				terms[i] = rdf.Term{}
			} else if terms[i], err = rdfsyntax.ParseTerm(string(value)); err != nil {
				return fmt.Errorf("the value %.80q of ?%s is not an RDF term: %w", value, a.Columns[i].Name, err)
			}
		}
		if err := use(terms); err != nil {
			return err
		}
	}
	return a.Rows.Err()
}

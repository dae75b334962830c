// Package rdfsyntax reads Turtle, TriG, N-Triples, N-Quads, RDF/XML and JSON-LD, and as
// the triples that they stand for, OWL 2's functional syntax and OWL/XML.
//
// Reading stops at the first fault, which is a *textfile.Error with its line.
// Nothing but the given text is ever read.
package rdfsyntax

import (
	"cmp"
	"fmt"
	"net/url"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"

	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/syntax/textfile"
)

// Format is a concrete syntax of RDF.
type Format uint8

// The formats that can be read.
const (
	Turtle Format = iota
	TriG
	NTriples
	NQuads
	RDFXML // or OWL/XML, which the root element tells apart
	JSONLD
	Functional
)

// Options adjust reading. The zero value is ready for use.
type Options struct {
	// Base resolves relative IRIs. Without one they are faults; ReadFile then uses the file's URL.
	Base string
	// BlankPrefix starts the label of every blank node, and a number ends it. The default is "b".
	BlankPrefix string
}

// Document is what a text states, in the order of writing.
type Document struct {
	Quads []rdf.Quad
	Lines []int  // the line of each quad; 0 in JSON-LD
	Base  string // the base IRI in force at the end of a Turtle or TriG text
}

// Parse reads a text.
func Parse(text string, format Format, opts Options) (*Document, error) {
	b := newBuilder(opts)
	var err error
	switch format {
	case Turtle, TriG:
		err = parseTurtle(b, text, opts.Base, format == TriG)
	case NTriples, NQuads:
		err = parseLines(b, text, format == NQuads)
	case RDFXML:
		err = parseRDFXML(b, text, opts.Base)
	case JSONLD:
		err = parseJSONLD(b, text, opts.Base)
	case Functional:
		err = parseFunctional(b, text, opts.Base)
	}
	if err != nil {
		return nil, err
	}
	return &b.Document, nil
}

// ReadFile reads a file in the format that its extension names. Its errors are like those of textfile.Read.
func ReadFile(path string, opts Options) (*Document, error) {
	text, err := textfile.Read(path)
	if err != nil {
		return nil, err
	}
	format, err := formatOf(path, text)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	opts.Base = cmp.Or(opts.Base, FileURL(path))
	document, err := Parse(text, format, opts)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return document, nil
}

// FileURL returns the file: URL of a path.
func FileURL(path string) string {
	if absolute, err := filepath.Abs(path); err == nil {
		path = absolute
	}
	return (&url.URL{Scheme: "file", Path: "/" + strings.TrimPrefix(filepath.ToSlash(path), "/")}).String()
}

var (
	xmlStart        = regexp.MustCompile(`^\s*<([?!]|[\pL_][\pL\pN_.:-]*\s)`)
	jsonStart       = regexp.MustCompile(`^\s*(\[\s*)?\{\s*"`)
	functionalStart = regexp.MustCompile(`^(\s|#.*\n)*(Prefix|Ontology)\s*\(`)
	manchesterStart = regexp.MustCompile(`^(\s|#.*\n)*(Prefix:\s+\S*:\s*<|Ontology:\s)`)
)

func formatOf(path, text string) (Format, error) {
	switch extension := strings.ToLower(filepath.Ext(path)); extension {
	case ".ttl", ".turtle", ".n3", ".r2rml":
		if strings.HasPrefix(text, "<?xml ") {
			return RDFXML, nil
		}
		return Turtle, nil
	case ".trig":
		return TriG, nil
	case ".nt":
		return NTriples, nil
	case ".nq":
		return NQuads, nil
	case ".jsonld", ".json":
		return JSONLD, nil
	case ".owl", ".rdf", ".rdfs", ".xml", ".owx", ".ofn", ".omn":
		return formatOfContent(text)
	default:
		return 0, textfile.Errorf(0, "the extension %q names no supported RDF syntax", extension).
			WithHint("Use .ttl (Turtle), .trig, .nt, .nq, .jsonld, .rdf (RDF/XML) or .owl.")
	}
}

// formatOfContent is for the extensions under which ontology editors write every syntax.
func formatOfContent(text string) (Format, error) {
	switch {
	case xmlStart.MatchString(text):
		return RDFXML, nil
	case jsonStart.MatchString(text):
		return JSONLD, nil
	case functionalStart.MatchString(text):
		return Functional, nil
	case manchesterStart.MatchString(text):
		return 0, textfile.Errorf(0, "OWL's Manchester syntax is not supported").WithHint("Save the ontology as Turtle, RDF/XML or OWL/XML.")
	}
	return Turtle, nil
}

// builder collects quads and gives out blank nodes.
type builder struct {
	Document
	blankPrefix string
	blanks      int
	labels      map[string]int // the numbers of the blank nodes that have labels
}

func newBuilder(opts Options) *builder {
	return &builder{blankPrefix: cmp.Or(opts.BlankPrefix, "b"), labels: map[string]int{}}
}

func (b *builder) add(quad rdf.Quad, line int) {
	b.Quads = append(b.Quads, quad)
	b.Lines = append(b.Lines, line)
}

func (b *builder) freshBlank() rdf.Term {
	b.blanks++
	return rdf.Blank(b.blankPrefix + strconv.Itoa(b.blanks))
}

func (b *builder) labelledBlank(label string) rdf.Term {
	if number, ok := b.labels[label]; ok {
		return rdf.Blank(b.blankPrefix + strconv.Itoa(number))
	}
	node := b.freshBlank()
	b.labels[strings.Clone(label)] = b.blanks // a copy, which does not keep the text around it
	return node
}

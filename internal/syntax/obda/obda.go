// Package obda reads Ontop's native mapping format.
//
// A [SourceDeclaration] section is passed over and never quoted: it can hold a password.
package obda

import (
	"errors"
	"regexp"
	"strings"

	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/syntax/mapping"
	"github.com/risgw/risgw/internal/syntax/rdfsyntax/scan"
	"github.com/risgw/risgw/internal/syntax/textfile"
)

// ReadFile is Parse for a file. Other errors are those of textfile.Read.
func ReadFile(path, base string) ([]mapping.Imported, error) {
	text, err := textfile.Read(path)
	if err != nil {
		return nil, err
	}
	return Parse(text, base)
}

// Parse returns the mappings of an .obda file. Base, which may be empty, makes relative
// IRIs absolute. The error joins a *textfile.Error for each fault. The mappings come
// with it as far as they could be read, so that the others can still be checked.
func Parse(text, base string) ([]mapping.Imported, error) {
	r := &reader{prefixes: rdf.BuiltinPrefixes()}
	r.prefixes["obda"] = "https://w3id.org/obda/vocabulary#"
	declared := false
	for _, s := range r.sections(text) {
		switch strings.ToLower(s.name) {
		case "prefixdeclaration":
			r.readPrefixes(s.lines)
		case "mappingdeclaration":
			r.readEntries(s)
			declared = true
		case "sourcedeclaration", "classdeclaration", "objectpropertydeclaration", "datapropertydeclaration":
		default:
			r.report(textfile.Errorf(s.start, "[%s] is not a section of an .obda file", s.name).
				WithHint("Use [PrefixDeclaration] or [MappingDeclaration]."))
		}
	}
	if !declared && len(r.faults) == 0 {
		r.report(textfile.Errorf(0, "the file has no [MappingDeclaration] section"))
	}
	var mappings []mapping.Imported
	for _, e := range r.entries {
		mappings = append(mappings, r.convert(e, base))
	}
	return mappings, errors.Join(r.faults...)
}

type reader struct {
	prefixes rdf.Prefixes
	entries  []*entry
	faults   []error
}

func (r *reader) report(fault *textfile.Error) { r.faults = append(r.faults, fault) }

// line is a line that is neither empty nor a comment.
type line struct {
	number int
	indent int
	text   string // without white space at its ends
}

type section struct {
	name  string
	start int
	lines []line
}

var sectionHeader = regexp.MustCompile(`(?i)^\[([a-z]+)\]\s*(@collection\s*)?(\[\[\s*(\]\])?)?(.*)$`)

func (r *reader) sections(text string) []section {
	var sections []section
	for i, raw := range strings.Split(text, "\n") {
		l := line{number: i + 1, indent: len(raw) - len(strings.TrimLeft(raw, " \t")), text: strings.TrimSpace(raw)}
		switch header := sectionHeader.FindStringSubmatch(l.text); {
		case l.text == "" || l.text[0] == ';':
		case header != nil && (header[5] == "" || strings.HasSuffix(strings.ToLower(header[1]), "declaration")):
			if stray := strings.TrimSpace(header[5]); stray != "" && stray[0] != ';' {
				r.report(textfile.Errorf(l.number, "unexpected text after [%s]", header[1]).
					WithHint("Write [PrefixDeclaration] alone on its line, and [MappingDeclaration] @collection [[ on its own."))
			}
			s := section{name: header[1], start: l.number}
			if header[4] != "" {
				s.lines = []line{{number: l.number, text: collectionEnd}}
			}
			sections = append(sections, s)
		case len(sections) > 0:
			last := &sections[len(sections)-1]
			last.lines = append(last.lines, l)
		case l.text[0] != '#':
			r.report(textfile.Errorf(l.number, "expected a section such as [PrefixDeclaration]").WithHint(`A comment starts with ";".`))
			return nil
		}
	}
	return sections
}

func (r *reader) readPrefixes(lines []line) {
	for _, l := range lines {
		if l.text[0] == '#' {
			continue
		}
		prefix, namespace, _ := strings.Cut(l.text, ":")
		namespace = strings.TrimSuffix(strings.TrimPrefix(strings.TrimSpace(namespace), "<"), ">")
		if !scan.IsPrefix(prefix) || !scan.IsAbsoluteIRI(namespace) {
			r.report(textfile.Errorf(l.number, "expected a prefix with its colon, and an absolute IRI").WithHint("Write ex: http://example.org/"))
			namespace = mapping.Undeclared // so that its uses add no faults of their own
		}
		r.prefixes[prefix] = namespace
	}
}

// Prefixes returns the prefixes that a text declares, as far as they can be read.
func Prefixes(text string) rdf.Prefixes {
	r := &reader{prefixes: rdf.Prefixes{}}
	for _, s := range r.sections(text) {
		if strings.EqualFold(s.name, "PrefixDeclaration") {
			r.readPrefixes(s.lines)
		}
	}
	return r.prefixes
}

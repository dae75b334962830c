package results

import (
	"fmt"
	"strings"

	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/model/sqlerr"
)

const (
	xmlDeclaration = `<?xml version="1.0" encoding="UTF-8"?>` + "\n"
	xmlOpening     = xmlDeclaration + `<sparql xmlns="http://www.w3.org/2005/sparql-results#">` + "\n"
)

// A reader would turn a plain CR into LF, and white space in an attribute into spaces.
var xmlEscapes = strings.NewReplacer("&", "&amp;", "<", "&lt;", ">", "&gt;", `"`, "&quot;", "\r", "&#13;", "\n", "&#10;", "\t", "&#9;")

// xmlEncoder writes "SPARQL Query Results XML", a solution to a line.
type xmlEncoder struct{ names []string }

func (*xmlEncoder) boolean(out []byte, value bool) []byte {
	return fmt.Appendf(out, "%s<head/>\n<boolean>%t</boolean>\n</sparql>\n", xmlOpening, value)
}

func (e *xmlEncoder) begin(out []byte, names []string) []byte {
	e.names = names
	out = append(out, xmlOpening+"<head>"...)
	for _, name := range names {
		out = append(out, `<variable name="`+xmlEscapes.Replace(name)+`"/>`...)
	}
	return append(out, "</head>\n<results>\n"...)
}

func (e *xmlEncoder) row(out []byte, terms []rdf.Term) ([]byte, error) {
	out = append(out, "<result>"...)
	for i, t := range terms {
		if t.IsZero() {
			continue
		}
		if strings.ContainsFunc(t.Value, outsideXML) || strings.ContainsFunc(t.Datatype, outsideXML) {
			return nil, sqlerr.New(sqlerr.UntranslatableCharacter, "a value of ?%s has a character that XML cannot hold", e.names[i]).
				WithHint("Ask for JSON, TSV or CSV.")
		}
		attribute := ""
		if t.Lang != "" {
			attribute = ` xml:lang="` + xmlEscapes.Replace(t.Lang) + `"`
		} else if t.Kind == rdf.KindLiteral && t.Datatype != rdf.XSDString {
			attribute = ` datatype="` + xmlEscapes.Replace(t.Datatype) + `"`
		}
		out = fmt.Appendf(out, `<binding name="%s"><%s%s>%s</%[2]s></binding>`,
			xmlEscapes.Replace(e.names[i]), kindNames[t.Kind], attribute, xmlEscapes.Replace(t.Value))
	}
	return append(out, "</result>\n"...), nil
}

func (*xmlEncoder) end(out []byte) []byte { return append(out, "</results>\n</sparql>\n"...) }

// outsideXML reports whether XML 1.0 has no way to write a character, even as a reference.
func outsideXML(r rune) bool {
	return r < ' ' && r != '\t' && r != '\n' && r != '\r' || r == 0xFFFE || r == 0xFFFF
}

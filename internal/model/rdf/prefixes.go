package rdf

import (
	"regexp"
	"strings"
)

// Prefixes maps a prefix, without its colon, to a namespace.
type Prefixes map[string]string

// BuiltinPrefixes returns the prefixes that need no declaration.
func BuiltinPrefixes() Prefixes {
	return Prefixes{"rdf": RDF, "rdfs": RDFS, "owl": OWL, "xsd": XSD}
}

var plainLocalName = regexp.MustCompile(`^[\pL\pN_][\pL\pN_-]*$`)

// Abbreviate writes t as Turtle, with a prefixed name where one fits.
func (p Prefixes) Abbreviate(t Term) string {
	if t.Kind == KindLiteral && t.Lang == "" && t.Datatype != XSDString {
		return String(t.Value).String() + "^^" + p.Abbreviate(IRI(t.Datatype))
	}
	best := t.String()
	if t.Kind != KindIRI {
		return best
	}
	for prefix, namespace := range p {
		local, ok := strings.CutPrefix(t.Value, namespace)
		if !ok || !plainLocalName.MatchString(local) {
			continue
		}
		if name := prefix + ":" + local; len(name) < len(best) || len(name) == len(best) && name < best {
			best = name
		}
	}
	return best
}

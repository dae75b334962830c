package shape

import (
	"cmp"
	"maps"
	"math/big"
	"regexp"
	"slices"
	"strings"

	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/model/schema"
)

// DataRange is a set of values: that of a datatype, or what several have in common. The zero DataRange has every value.
//
// The value spaces are those of OWL 2. Floats, doubles and exact numbers share no value, nor do strings and xsd:anyURI.
type DataRange struct {
	// Base is the narrowest built-in datatype. That of any kind of integer is xsd:integer.
	Base   string
	Bounds Bounds

	names string // of the datatypes whose values are not known, sorted, a line each
}

// The datatypes that OWL 2 adds to those that SPARQL's operators know.
const (
	Rational      = rdf.OWL + "rational"
	DateTimeStamp = rdf.XSD + "dateTimeStamp"

	anyLiteral   = rdf.RDFS + "Literal"
	anyNumber    = rdf.OWL + "real"
	plainLiteral = rdf.RDF + "PlainLiteral"
)

// RationalGrammar is the lexical forms of owl:rational whose values can be read.
const RationalGrammar = `^[+-]?[0-9]{1,250}/0{0,250}[1-9][0-9]{0,249}$`

const (
	nameStart = "A-Z_a-z\u00C0-\u00D6\u00D8-\u00F6\u00F8-\u02FF\u0370-\u037D\u037F-\u1FFF\u200C\u200D\u2070-\u218F" +
		"\u2C00-\u2FEF\u3001-\uD7FF\uF900-\uFDCF\uFDF0-\uFFFD\U00010000-\U000EFFFF"
	nameRest = nameStart + "0-9\u00B7\u0300-\u036F\u203F\u2040.-"
)

// subtypes holds each datatype whose values are some of another's. A pattern picks their lexical forms out.
var subtypes = map[string]struct{ parent, pattern string }{
	Rational:                      {parent: anyNumber},
	rdf.XSDDecimal:                {parent: Rational},
	rdf.XSDInteger:                {parent: rdf.XSDDecimal},
	rdf.LangString:                {parent: plainLiteral},
	rdf.XSDString:                 {parent: plainLiteral},
	rdf.XSD + "normalizedString":  {rdf.XSDString, `^[^\t\n\r]*$`},
	rdf.XSD + "token":             {rdf.XSD + "normalizedString", `^([^\t\n\r ]+( [^\t\n\r ]+)*)?$`},
	rdf.XSD + "NMTOKEN":           {rdf.XSD + "token", "^[:" + nameRest + "]+$"},
	rdf.XSD + "Name":              {rdf.XSD + "NMTOKEN", "^[:" + nameStart + "][:" + nameRest + "]*$"},
	rdf.XSD + "NCName":            {rdf.XSD + "Name", "^[" + nameStart + "][" + nameRest + "]*$"},
	rdf.XSD + "language":          {rdf.XSD + "NCName", `^[a-zA-Z]{1,8}(-[a-zA-Z0-9]{1,8})*$`},
	DateTimeStamp:                 {rdf.XSDDateTime, `(Z|[+-][0-9]{2}:[0-9]{2})$`},
	rdf.XSD + "dayTimeDuration":   {rdf.XSD + "duration", `^-?P(0+Y)?(0+M)?([0-9]+D)?(T[0-9.HMS]+)?$`},
	rdf.XSD + "yearMonthDuration": {rdf.XSD + "duration", `^-?P([0-9]+Y)?([0-9]+M)?(0+D)?(T[0.HMS]+)?$`},
}

var patterns = func() map[string]*regexp.Regexp {
	compiled := map[string]*regexp.Regexp{Rational: regexp.MustCompile(RationalGrammar)}
	for datatype, subtype := range subtypes {
		if subtype.pattern != "" {
			compiled[datatype] = regexp.MustCompile(subtype.pattern)
		}
	}
	return compiled
}()

var noValues = DataRange{Base: rdf.OWL + "Nothing"}

// IsDatatype reports whether an IRI is a datatype of XML Schema, RDF or OWL.
func IsDatatype(iri string) bool {
	return strings.HasPrefix(iri, rdf.XSD) || isAbstract(iri) ||
		slices.Contains([]string{Rational, rdf.LangString, rdf.RDF + "XMLLiteral", rdf.RDF + "HTML", rdf.RDF + "JSON"}, iri)
}

// isAbstract reports whether a datatype has no lexical forms of its own.
func isAbstract(datatype string) bool {
	return datatype == anyLiteral || datatype == anyNumber || datatype == plainLiteral
}

// RangeOf returns the values of a datatype. Of one that is not built in, only the name is known.
func RangeOf(datatype string) DataRange {
	switch bounds, isInteger := IntegerBounds[datatype]; {
	case isInteger:
		return DataRange{Base: rdf.XSDInteger, Bounds: bounds}
	case datatype == anyLiteral:
		return DataRange{}
	case IsDatatype(datatype):
		return DataRange{Base: datatype}
	}
	return DataRange{names: datatype}
}

// IsAll reports whether r has every value.
func (r DataRange) IsAll() bool { return r == DataRange{} }

// IsEmpty reports whether r has no value.
func (r DataRange) IsEmpty() bool { return r == noValues }

// Within reports whether s is known to have every value of r.
func (r DataRange) Within(s DataRange) bool { return r.Meet(s) == r }

// Meet returns the values that two ranges share.
func (r DataRange) Meet(s DataRange) DataRange {
	if !descends(r.Base, s.Base) {
		r, s = s, r
	}
	r.Bounds = Bounds{tighter(r.Bounds.Least, s.Bounds.Least, 1), tighter(r.Bounds.Most, s.Bounds.Most, -1)}
	if least, bounded := new(big.Int).SetString(r.Bounds.Least, 10); r.Base == noValues.Base || !descends(r.Base, s.Base) || bounded && !r.Bounds.hold(least) {
		return noValues
	}
	if r.names != s.names {
		names := slices.Sorted(strings.FieldsSeq(r.names + "\n" + s.names))
		r.names = strings.Join(slices.Compact(names), "\n")
	}
	return r
}

func descends(datatype, ancestor string) bool {
	for datatype != ancestor && datatype != "" {
		datatype = subtypes[datatype].parent
	}
	return datatype == ancestor
}

// tighter returns the greater of two bounds, or with a negative sign the lesser.
func tighter(a, b string, sign int) string {
	if a == "" || b == "" {
		return cmp.Or(a, b)
	}
	x, _ := new(big.Int).SetString(a, 10)
	if y, _ := new(big.Int).SetString(b, 10); x.Cmp(y) == sign {
		return a
	}
	return b
}

// Among returns the part of r that literals of a datatype may denote, and whether there is one.
func (r DataRange) Among(datatype string) (DataRange, bool) {
	own := RangeOf(datatype)
	both := own.Meet(r)
	return both, both == own || !both.IsEmpty() && both.names == "" && !isAbstract(datatype)
}

// Datatypes lists those whose literals may denote a value of r, unless r has every value.
func (r DataRange) Datatypes() []string {
	candidates := slices.Concat(Datatypes, slices.Collect(maps.Keys(subtypes)), []string{r.Base, r.names, subtypes[r.Base].parent})
	slices.Sort(candidates)
	return slices.DeleteFunc(slices.Compact(candidates), func(datatype string) bool {
		_, some := r.Among(datatype)
		return datatype == "" || !some
	})
}

// Pattern returns what the lexical form of each value of r matches, in a syntax that Go and PostgreSQL share. It may be empty.
func (r DataRange) Pattern() string { return subtypes[r.Base].pattern }

// Holds reports whether a term is a literal whose value lies in r. An ill-typed literal has no value.
func (r DataRange) Holds(t rdf.Term) bool {
	r, some := r.Among(t.Datatype)
	if t.Kind != rdf.KindLiteral || !some || r.Pattern() != "" && !patterns[r.Base].MatchString(t.Value) {
		return false
	}
	if t.Datatype == DateTimeStamp {
		t.Datatype = rdf.XSDDateTime
	}
	space := spaces[t.Datatype]
	value, _, valid := Parse(t.Datatype, t.Value)
	switch {
	case t.Datatype == Rational && patterns[Rational].MatchString(t.Value):
		above, below, _ := strings.Cut(t.Value, "/")
		numerator, _ := new(big.Int).SetString(above, 10)
		denominator, _ := new(big.Int).SetString(below, 10)
		return r.holdsNumber(new(big.Rat).SetFrac(numerator, denominator))
	case valid && (space == Integer || space == Decimal):
		n, _ := new(big.Rat).SetString(value)
		return r.holdsNumber(n)
	}
	return valid || t.Datatype != Rational && grammars[space] == nil
}

func (r DataRange) holdsNumber(n *big.Rat) bool {
	if r.Base == rdf.XSDInteger {
		return n.IsInt() && r.Bounds.hold(n.Num())
	}
	_, terminates := n.FloatPrec()
	return terminates || r.Base != rdf.XSDDecimal
}

// Admits reports whether some of the terms that a shape builds may lie in r, and whether all are known to.
func (r DataRange) Admits(s *Shape) (some, all bool) {
	if s.Kind != Literal || s == AnyDatatype {
		return s.Kind == Literal && !r.IsEmpty(), false
	}
	narrow, some := r.Among(s.Datatype)
	own, t := RangeOf(s.Datatype), s.Types[0]
	switch {
	case !some, narrow.Base == DateTimeStamp && t == schema.Timestamp:
		return false, false
	case narrow.Base == DateTimeStamp && t == schema.TimestampTZ:
		return true, true
	case s.Valid && t == schema.Int && (s.Space() == Integer || s.Space() == Decimal):
		own = own.Meet(RangeOf(rdf.XSD + "long"))
	}
	return true, own.Within(r) && own.Pattern() == "" && s.Datatype != Rational && (s.Valid || grammars[s.Space()] == nil)
}

// Known returns r without the datatypes whose values are not known.
func (r DataRange) Known() DataRange { return DataRange{Base: r.Base, Bounds: r.Bounds} }

// Text writes r for people.
func (r DataRange) Text(prefixes rdf.Prefixes) string {
	base, parts := r.Base, []string(nil)
	for datatype, bounds := range IntegerBounds {
		if r.Base == rdf.XSDInteger && bounds == r.Bounds {
			base, r.Bounds = datatype, Bounds{}
			break
		}
	}
	for _, iri := range strings.Fields(base + "\n" + r.names) {
		parts = append(parts, prefixes.Abbreviate(rdf.IRI(iri)))
	}
	if r.Bounds != (Bounds{}) {
		parts[0] += "(" + r.Bounds.Least + ".." + r.Bounds.Most + ")"
	}
	return cmp.Or(strings.Join(parts, " ⊓ "), "rdfs:Literal")
}

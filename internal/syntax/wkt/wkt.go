// Package wkt says which texts are GeoSPARQL's geometry literals.
//
// PostGIS raises an error for a text that it cannot parse, where SPARQL wants an unbound value. So a text
// is checked first: in Go if it is a constant, and otherwise in SQL. The regular expressions here serve both.
package wkt

import (
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// The datatypes of geometry literals.
const (
	Datatype        = "http://www.opengis.net/ont/geosparql#wktLiteral"
	GeoJSONDatatype = "http://www.opengis.net/ont/geosparql#geoJSONLiteral"
)

// Regular expressions over a literal.
const (
	// Prefix matches the white space and the reference system that a literal starts with. PostGIS's own form is accepted too.
	Prefix = `^[ \t\r\n]*(?:<[^>]*>|SRID=[0-9]+;)?`
	// Spaces matches a run of white space, which is one blank in the text that the other expressions read.
	Spaces = `[ \t\r\n]+`
)

// Regular expressions over what follows the prefix, in upper case and trimmed.
const (
	// Number matches what is "n" in a skeleton.
	Number = `-?(?:[0-9]*\.?[0-9]+E[-+]?[0-9]+|[0-9]*\.[0-9]+|[0-9]+\.?)`
	// Huge finds a number that could be infinite as a float.
	Huge = `[0-9]{200}|E\+?[0-9]{3}`
	// PlainPoint matches the commonest geometry, which needs no other check.
	PlainPoint = `^POINT ?\(-?[0-9]{1,9}(?:\.[0-9]+)? -?[0-9]{1,9}(?:\.[0-9]+)?\)$`
	// Rings matches a polygon's or a multipolygon's brackets and all between them.
	Rings = `POLYGON[ ZM]*(\([-+.,0-9E() ]*\))`
)

// Skeleton matches a geometry in which "n" stands for each number, if all its positions have as many of them and no line or ring is too short.
// No part of it may be empty, as some versions of GEOS crash on that.
var Skeleton = func() string {
	const comma = " ?, ?"
	list := func(item, repeat string) string {
		return ` ?\( ?` + item + "(?:" + comma + item + ")" + repeat + ` ?\)`
	}
	var forms []string
	for _, d := range []struct{ tag, position string }{{"", "n n"}, {"(?: ?Z)?", "n n n"}, {" ?M", "n n n"}, {"(?: ?ZM)?", "n n n n"}} {
		point, line, polygon := ` ?\( ?`+d.position+` ?\)`, list(d.position, "+"), list(list(d.position, "{3,}"), "*")
		simple := "POINT" + d.tag + point + "|LINESTRING" + d.tag + line + "|POLYGON" + d.tag + polygon +
			"|MULTIPOINT" + d.tag + list("(?:"+point+"|"+d.position+")", "*") + "|MULTILINESTRING" + d.tag + list(line, "*") +
			"|MULTIPOLYGON" + d.tag + list(polygon, "*")
		member := simple
		if d.tag == "" {
			member += "|GEOMETRYCOLLECTION" + list("(?:"+member+")", "*")
		}
		forms = append(forms, simple, "GEOMETRYCOLLECTION"+d.tag+list("(?:"+member+")", "*"))
	}
	return "^(?:" + strings.Join(forms, "|") + "|" + kinds + "(?: ?(?:Z|M|ZM))? EMPTY)$"
}()

const kinds = "(?:(?:MULTI)?(?:POINT|LINESTRING|POLYGON)|GEOMETRYCOLLECTION)"

// Empty is the geometry of an empty literal.
const Empty = "GEOMETRYCOLLECTION EMPTY"

// Literal is a well-formed geometry.
type Literal struct {
	CRS  CRS
	Text string // without the prefix, in upper case
}

var (
	prefix, spaces, number = regexp.MustCompile(Prefix), regexp.MustCompile(Spaces), regexp.MustCompile(Number)
	huge, skeleton, rings  = regexp.MustCompile(Huge), regexp.MustCompile(Skeleton), regexp.MustCompile(Rings)
	innermost              = regexp.MustCompile(`\(([^()]*)\)`)
)

// Parse reads the lexical form of a wktLiteral.
func Parse(lexical string) (Literal, bool) {
	crs, text, isKnown := CutCRS(lexical)
	text = strings.Trim(spaces.ReplaceAllString(strings.Map(upperASCII, text), " "), " ")
	if text == "" {
		text = Empty
	}
	if !isKnown || huge.MatchString(text) || !skeleton.MatchString(number.ReplaceAllString(text, "n")) {
		return Literal{}, false
	}
	for _, polygon := range rings.FindAllString(text, -1) {
		for _, ring := range innermost.FindAllStringSubmatch(polygon, -1) {
			if positions := strings.Split(ring[1], ","); !slices.EqualFunc(coordinates(positions[0]), coordinates(positions[len(positions)-1]), sameBits) {
				return Literal{}, false
			}
		}
	}
	return Literal{crs, text}, true
}

func upperASCII(r rune) rune {
	if 'a' <= r && r <= 'z' {
		return r - 'a' + 'A'
	}
	return r
}

// sameBits tells 0 from -0, as PostGIS does when it asks whether a ring is closed.
func sameBits(a, b float64) bool { return math.Float64bits(a) == math.Float64bits(b) }

// coordinates returns the first three numbers of a position.
func coordinates(position string) (values []float64) {
	for _, text := range number.FindAllString(position, 3) {
		value, _ := strconv.ParseFloat(text, 64)
		values = append(values, value)
	}
	return values
}

// Box is a rectangle, with x to the east and y to the north.
type Box struct{ MinX, MinY, MaxX, MaxY float64 }

// Bounds returns the least box around a geometry. It reports false for an empty one.
func (l Literal) Bounds() (Box, bool) {
	b := Box{math.Inf(1), math.Inf(1), math.Inf(-1), math.Inf(-1)}
	for position := range strings.SplitSeq(l.Text, ",") {
		if c := coordinates(position); len(c) >= 2 {
			if l.CRS.NorthFirst {
				c[0], c[1] = c[1], c[0]
			}
			b = Box{min(b.MinX, c[0]), min(b.MinY, c[1]), max(b.MaxX, c[0]), max(b.MaxY, c[1])}
		}
	}
	return b, b.MinX <= b.MaxX
}

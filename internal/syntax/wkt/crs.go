package wkt

import (
	"regexp"
	"strconv"
	"strings"
)

// CRS is a coordinate reference system, by its number in PostGIS, which always puts the longitude or easting first.
type CRS struct {
	SRID       int
	NorthFirst bool // in literals
}

// CRS84 is the system of a literal that names none: WGS 84, with the longitude first.
var CRS84 = CRS{SRID: 4326}

// The IRIs of reference systems. One of the EPSG's ends in its number.
const (
	CRS84IRI      = "http://www.opengis.net/def/crs/OGC/1.3/CRS84"
	EPSGNamespace = "http://www.opengis.net/def/crs/EPSG/0/"
)

// Regular expressions over the prefix of a literal. The group of EPSGPrefix and of SRIDPrefix is a number.
const (
	CRS84Prefix = `^[ \t\r\n]*(?:<(?:https?://www\.opengis\.net/def/crs/OGC/[0-9.]+/|urn:ogc:def:crs:OGC:[0-9.]*:)CRS84h?>|SRID=0;)?$`
	EPSGPrefix  = `<(?:https?://www\.opengis\.net/def/crs/EPSG/[0-9.]+/|urn:ogc:def:crs:EPSG:[0-9.]*:)([1-9][0-9]{3,4})>`
	SRIDPrefix  = `^[ \t\r\n]*SRID=([1-9][0-9]{0,4});`
)

var crs84Prefix, epsgPrefix, sridPrefix = regexp.MustCompile(CRS84Prefix), regexp.MustCompile(EPSGPrefix), regexp.MustCompile(SRIDPrefix)

// EPSG returns the system with one of the EPSG's numbers.
func EPSG(srid int) CRS { return CRS{srid, NorthFirst.Has(srid)} }

// WriteSQL returns SQL that writes a geometry as a literal in the system of its own SRID, which is CRS84 if it has none.
// The names of PostGIS's functions start with qualifier.
func WriteSQL(qualifier, geometry string) string {
	call := func(function, argument string) string { return qualifier + function + "(" + argument + ")" }
	srid := call("ST_SRID", geometry)
	ordered := "CASE WHEN " + NorthFirst.HasSQL(srid) + " THEN " + call("ST_FlipCoordinates", geometry) + " ELSE " + geometry + " END"
	return "CASE WHEN " + srid + " IN (0, 4326) THEN " + call("ST_AsText", geometry) +
		" ELSE '<" + EPSGNamespace + "' || " + srid + " || '> ' || " + call("ST_AsText", ordered) + " END"
}

// CutCRS returns the reference system that a literal starts with, and the rest. It reports false for one that is not known.
func CutCRS(lexical string) (crs CRS, rest string, isKnown bool) {
	start := prefix.FindString(lexical)
	rest = strings.TrimPrefix(lexical, start)
	if match := epsgPrefix.FindStringSubmatch(start); match != nil {
		srid, _ := strconv.Atoi(match[1])
		return EPSG(srid), rest, true
	}
	if match := sridPrefix.FindStringSubmatch(start); match != nil {
		srid, _ := strconv.Atoi(match[1])
		return CRS{SRID: srid}, rest, true
	}
	return CRS84, rest, crs84Prefix.MatchString(start)
}

// IsGeographic reports whether c is known to count in degrees.
func (c CRS) IsGeographic() bool { return Geographic.Has(c.SRID) }

// Prefix returns what a literal in the system starts with.
func (c CRS) Prefix() string {
	switch c {
	case CRS84:
		return ""
	case EPSG(c.SRID):
		return "<" + EPSGNamespace + strconv.Itoa(c.SRID) + "> "
	}
	return "SRID=" + strconv.Itoa(c.SRID) + ";"
}

package sparql

import "strings"

const (
	statisticsNamespace = "http://jena.apache.org/ARQ/function/aggregate#"
	geoNamespace        = "http://www.opengis.net/def/function/geosparql/"
	xpathNamespace      = "http://www.w3.org/2005/xpath-functions#"
)

// namedAggregates holds the aggregates that are called by an IRI: Jena's statistics, which Ontop has too, and GeoSPARQL's.
var namedAggregates = func() map[string]bool {
	iris := map[string]bool{}
	for namespace, names := range map[string]string{
		statisticsNamespace: "stdev stdev_samp stdev_pop variance var_samp var_pop",
		geoNamespace:        "aggBoundingBox aggBoundingCircle aggCentroid aggConvexHull aggUnion",
	} {
		for _, name := range strings.Fields(names) {
			iris[namespace+name] = true
		}
	}
	return iris
}()

// xpathNames holds the built-in functions that SPARQL defines as XPath's, by their local names there.
var xpathNames = map[string]string{
	"year-from-dateTime": "YEAR", "month-from-dateTime": "MONTH", "day-from-dateTime": "DAY", "hours-from-dateTime": "HOURS",
	"minutes-from-dateTime": "MINUTES", "seconds-from-dateTime": "SECONDS", "timezone-from-dateTime": "TIMEZONE",
	"string-length": "STRLEN", "substring": "SUBSTR", "upper-case": "UCASE", "lower-case": "LCASE", "concat": "CONCAT",
	"starts-with": "STRSTARTS", "ends-with": "STRENDS", "contains": "CONTAINS", "substring-before": "STRBEFORE", "substring-after": "STRAFTER",
	"encode-for-uri": "ENCODE_FOR_URI", "matches": "REGEX", "replace": "REPLACE", "abs": "ABS", "round": "ROUND", "ceiling": "CEIL", "floor": "FLOOR",
}

// builtinNamed returns the built-in function that an IRI with so many arguments stands for, or else the IRI.
func builtinNamed(iri string, arguments int) string {
	local, isXPath := strings.CutPrefix(iri, xpathNamespace)
	name, isBuiltin := xpathNames[local]
	if takes := builtins[name]; isXPath && isBuiltin && takes.least <= arguments && arguments <= takes.most {
		return name
	}
	return iri
}

package w3ctest

// exceptions gives the reason for each evaluation case that is known to fail.
// A case that is listed here and passes fails the run.
var exceptions = map[string]string{
	"sparql10/open-world/date-1": "it expects a date without a zone to be incomparable with one that has a zone; " +
		"here it is in UTC, as XPath's implicit time zone allows",
	"sparql11/aggregates/agg-min-02": "it expects MIN to respell the data's 2E-1 as 2.0E-1, though MIN returns a term of its input",
	"sparql11/cast/cast-decimal":     "it expects the data's 0E1 and 1E0 to come back as 0.0 and 1.0, which are other terms",
	"sparql11/csv-tsv-res/tsv03":     "it expects the data's 1.0E6 to come back as 1.0e6, which is another term",
}

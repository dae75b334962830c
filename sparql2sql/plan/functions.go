package plan

import (
	"slices"

	"github.com/risgw/risgw/internal/model/schema"
)

// The table of functions. Each is NULL exactly where an argument is, unless its flags say otherwise.
// A source may store a bigint as an integer, so integer arithmetic casts its first argument.

const (
	pure     = Strict | Total
	raising  = pure | MayRaise
	oneToOne = pure | Injective

	text, integer, numeric, float, boolean = schema.Text, schema.Int, schema.Numeric, schema.Float, schema.Bool
	date, timestamp, instant               = schema.Date, schema.Timestamp, schema.TimestampTZ
)

var (
	allTypes     = []schema.Type{text, integer, numeric, float, boolean, date, timestamp, instant, schema.Time, schema.UUID, schema.Bytes, schema.JSON}
	orderedTypes = []schema.Type{integer, numeric, float, date, timestamp, instant, schema.Time}
)

func arithmetic(operator string) []signature {
	return slices.Concat(
		keeps("$1::bigint "+operator+" $2", raising, 2, integer),
		keeps("$1 "+operator+" $2", raising, 2, numeric, float),
		takes("$1 "+operator+" $2", raising, numeric, numeric, integer))
}

// Functions of numbers. An overflow and a division by zero raise errors.
var (
	Add      = define("add", arithmetic("+"))
	Subtract = define("subtract", arithmetic("-"))
	Multiply = define("multiply", arithmetic("*"))
	// Divide cuts a quotient of integers towards zero, and Modulo has the sign of its first argument.
	Divide = define("divide", arithmetic("/"))
	Modulo = define("modulo", keeps("$1::bigint % $2", raising, 2, integer), keeps("$1 % $2", raising, 2, numeric))
	Negate = define("negate", keeps("-$1::bigint", raising, 1, integer), keeps("-$1", pure, 1, numeric, float))
	Abs    = define("abs", keeps("abs($1::bigint)", raising, 1, integer), keeps("abs($1)", pure, 1, numeric, float))
	Floor  = define("floor", keeps("floor($1)", pure, 1, numeric, float))
	Ceil   = define("ceil", keeps("ceil($1)", pure, 1, numeric, float))
	Trunc  = define("trunc", keeps("trunc($1)", pure, 1, numeric, float))
	// Round takes a numeric's half away from zero, and a float's to the even neighbour.
	Round = define("round", keeps("round($1)", pure, 1, numeric, float), takes("round($1, $2::integer)", raising, numeric, numeric, integer))
	// Int4 is its argument, and raises an error unless that fits in 32 bits.
	Int4 = define("int4", keeps("$1::integer", raising, 1, integer))
	// TrimScale drops the zeros at the end of a fraction.
	TrimScale = define("trim_scale", keeps("trim_scale($1)", pure, 1, numeric))
	Random    = define("random", takes("random()", Total|Volatile, float))
)

// Cast converts to the type of its call. TryCast makes one.
var Cast = define("cast", identityCasts(),
	takes("$1::numeric", oneToOne, numeric, integer),
	takes("$1::double precision", pure, float, integer),
	takes("$1::double precision", raising, float, numeric),
	takes("$1::numeric", raising, numeric, float),
	gives("$1::bigint", raising, integer, numeric, float),
	takes("$1::int", pure, integer, boolean),
	gives("$1::text", oneToOne, text, integer, boolean, schema.UUID, schema.Time, schema.JSON),
	takes("$1::text", pure, text, numeric),
	takes("$1::date", pure, date, timestamp),
	takes("$1::timestamp", pure, timestamp, date))

func identityCasts() (signatures []signature) {
	for _, t := range allTypes {
		signatures = append(signatures, keeps("$1::"+t.String(), pure, 1, t)...)
	}
	return signatures
}

// Functions of text. They count and compare code points.
var (
	Length = define("length", takes("length($1)", pure, integer, text))
	// Lower and Upper take what Unicode returns, and use Unicode's simple mappings.
	Lower      = define("lower", keeps(`lower($1) COLLATE "default"`, pure, 1, text))
	Upper      = define("upper", keeps(`upper($1) COLLATE "default"`, pure, 1, text))
	StartsWith = define("starts_with", takes("starts_with($1, $2)", pure, boolean, text, text))
	EndsWith   = define("ends_with", takes("right($1, length($2)) = $2", pure, boolean, text, text))
	Contains   = define("contains", takes("strpos($1, $2) > 0", pure, boolean, text, text))
	// Like takes a pattern whose escape character is the backslash, and which does not end in a single one.
	Like = define("like", takes("$1 LIKE $2", pure, boolean, text, text))
	// Matches takes a valid regular expression of PostgreSQL. Its classes and its case folding know only ASCII.
	Matches = define("matches", takes(`$1 COLLATE "C" ~ $2`, pure, boolean, text, text))
	// Left counts a negative length from the end.
	Left = define("left", takes("left($1, $2::integer)", raising, text, text, integer))
)

// Functions of time. A zone is a name from the IANA database, and a unit or a field is a constant in lower case.
var (
	// Local gives the time on the clocks of a zone at an instant, and Instant is its inverse.
	Local   = define("local", takes("$1 AT TIME ZONE $2", pure, timestamp, instant, text))
	Instant = define("instant", takes("$1 AT TIME ZONE $2", pure, instant, timestamp, text))
	// UTC is Local or Instant for the one zone in which they lose nothing.
	UTC = define("utc", takes("$1 AT TIME ZONE 'UTC'", oneToOne, timestamp, instant), takes("$1 AT TIME ZONE 'UTC'", oneToOne, instant, timestamp))
	// DateTrunc takes a unit and a timestamp, or a unit, an instant and a zone. Weeks start on Monday.
	DateTrunc = define("date_trunc",
		takes("date_trunc($1, $2)", pure, timestamp, text, timestamp), takes("date_trunc($1, $2, $3)", pure, instant, text, instant, text))
	// Extract takes a field and a time. Of an instant it takes only epoch, since the other fields depend on a zone.
	Extract = define("extract", takes("pg_catalog.extract($1, $2)", Strict, numeric, text, date),
		takes("pg_catalog.extract($1, $2)", Strict, numeric, text, timestamp), takes("pg_catalog.extract($1, $2)", Strict, numeric, text, instant))
	// WholeField is Extract for a field that is a whole number. An infinite time has none.
	WholeField = define("whole_field", takes("CASE WHEN isfinite($2) THEN date_part($1, $2)::bigint END", Strict, integer, text, timestamp))
	// Shift adds so many seconds.
	Shift = define("shift", takes("$1 + $2 * interval '1 second'", raising, timestamp, timestamp, integer),
		takes("$1 + $2 * interval '1 second'", raising, instant, instant, integer))
	// FromEpoch gives the instant so many seconds after 1970.
	FromEpoch = define("from_epoch", takes("to_timestamp($1)", raising, instant, float))
)

// Aggregates. Each skips NULL, so an aggregate of When(condition, value) is one with a FILTER.
var (
	CountRows     = define("count_rows", takes("count(*)", Aggregates|Adds, integer))
	Count         = define("count", gives("count($1)", Aggregates|Adds, integer, allTypes...))
	CountDistinct = define("count_distinct", gives("count(DISTINCT $1)", Aggregates|IgnoresRepeats, integer, allTypes...))
	Sum           = define("sum", gives("sum($1)", Aggregates|Adds, numeric, integer, numeric), keeps("sum($1)", Aggregates|Adds, 1, float))
	Min           = define("min", extreme("min", "bool_and"))
	Max           = define("max", extreme("max", "bool_or"))
	// SumCounts makes a count of the counts of its parts.
	SumCounts = define("sum_counts", keeps("COALESCE(sum($1), 0)::bigint", Aggregates|Adds, 1, integer))
)

func extreme(name, logical string) []signature {
	const flags = Aggregates | IgnoresRepeats | Picks
	return slices.Concat(
		keeps(name+"($1)", flags, 1, orderedTypes...),
		keeps(name+`($1 COLLATE "C") COLLATE "default"`, flags, 1, text),
		keeps(logical+"($1)", flags, 1, boolean))
}

// combiners holds, for each aggregate that is its own partial form, the one that makes its value from those of a group's parts.
var combiners = map[*Func]*Func{CountRows: SumCounts, Count: SumCounts, SumCounts: SumCounts, Sum: Sum, Min: Min, Max: Max}

// leastVersions holds the functions that not every supported PostgreSQL has, with the first server_version_num that does.
var leastVersions = map[*Func]int{Extract: 140000}

// LeastVersion returns the first PostgreSQL that has f, as a server_version_num, or 0 if every supported one does.
func (f *Func) LeastVersion() int { return leastVersions[f] }

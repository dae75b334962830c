package sql

// What a shipped statement may use. All of it is in pg_catalog, and depends on its arguments,
// the clock and the settings that travel with the statement. None of it reads a table, a file or
// a sequence. A name stands for all its overloads, so none may take or return a type such as regclass.

// allowedTypes gives each type's OID and that of its array.
var allowedTypes = map[string][2]uint32{
	"bool": {16, 1000}, "bytea": {17, 1001}, "int2": {21, 1005}, "int4": {23, 1007}, "int8": {20, 1016},
	"float4": {700, 1021}, "float8": {701, 1022}, "numeric": {1700, 1231},
	"text": {25, 1009}, "varchar": {1043, 1015}, "bpchar": {1042, 1014}, "unknown": {705},
	"date": {1082, 1182}, "time": {1083, 1183}, "timetz": {1266, 1270}, "interval": {1186, 1187},
	"timestamp": {1114, 1115}, "timestamptz": {1184, 1185},
	"uuid": {2950, 2951}, "json": {114, 199}, "jsonb": {3802, 3807}, "jsonpath": {4072, 4073},
	"bit": {1560, 1561}, "varbit": {1562, 1563}, "inet": {869, 1041}, "cidr": {650, 651}, "point": {600, 1017},
	"int4range": {3904, 3905}, "int8range": {3926, 3927}, "numrange": {3906, 3907},
	"daterange": {3912, 3913}, "tsrange": {3908, 3909}, "tstzrange": {3910, 3911},
}

// allowedOperators leaves out @@, which reads a text search configuration.
var allowedOperators = setOf(`
	= <> < <= > >= + - * / % ^ |/ ||/ @ & | # ~ << >> <<= >>= || ^@ <->
	~~ !~~ ~~* !~~* !~ ~* !~* -> ->> #> #>> #- @> <@ && ? ?| ?& @? &< &> -|-`)

// allowedCollations mean the same in every database, and "default" does not.
var allowedCollations = setOf(`C POSIX`)

// function describes an allowed function.
type function struct {
	result result
	// isScalar is set if it is no aggregate or window function and returns no set.
	isScalar bool
}

// result says where a function's result has its collation from.
type result uint8

const (
	anyResult    result = iota // perhaps text or JSON that has the default collation
	plainResult                // never text, nor anything that holds text
	textResult                 // text, with the collation of any text among the arguments
	mirrorResult               // made of its arguments, and text only if one of them is
)

var allowedFunctions = func() map[string]function {
	all := map[string]function{}
	add := func(f function, names string) {
		for name := range setOf(names) {
			all[name] = f
		}
	}
	add(function{plainResult, true}, `
		abs cbrt ceil ceiling degrees div exp factorial floor gcd lcm ln log log10 min_scale mod pi pow power
		radians random round scale sign sqrt trim_scale trunc width_bucket
		acos acosd acosh asin asind asinh atan atan2 atan2d atand atanh cos cosd cosh cot cotd sin sind sinh tan tand tanh
		ascii bit_count bit_length char_length character_length get_bit get_byte is_normalized length octet_length
		position regexp_count regexp_instr regexp_like set_bit set_byte starts_with strpos
		decode sha224 sha256 sha384 sha512 to_number gen_random_uuid
		age clock_timestamp date date_bin date_part date_trunc extract isfinite justify_days justify_hours justify_interval
		make_date make_interval make_time make_timestamp make_timestamptz now overlaps statement_timestamp
		time timestamp timestamptz timezone to_date to_timestamp transaction_timestamp
		bool float4 float8 int2 int4 int8 numeric num_nonnulls num_nulls
		array_length array_lower array_ndims array_position array_positions array_upper cardinality
		json_array_length jsonb_array_length jsonb_exists jsonb_path_exists jsonb_path_match
		daterange int4range int8range isempty lower_inc lower_inf numrange point tsrange tstzrange upper_inc upper_inf`)
	add(function{textResult, true}, `
		array_to_string btrim chr concat concat_ws encode format initcap left like_escape lower lpad ltrim md5 normalize
		overlay quote_ident quote_literal quote_nullable regexp_match regexp_replace regexp_split_to_array regexp_substr
		repeat replace reverse right rpad rtrim similar_to_escape split_part string_to_array substr substring
		text to_char to_hex translate upper`)
	add(function{mirrorResult, true}, `array_append array_cat array_fill array_prepend array_remove array_replace trim_array`)
	add(function{anyResult, true}, `
		array_dims array_to_json row_to_json to_json to_jsonb
		json_build_array json_build_object json_extract_path json_extract_path_text json_object json_strip_nulls json_typeof
		jsonb_build_array jsonb_build_object jsonb_extract_path jsonb_extract_path_text jsonb_insert jsonb_object
		jsonb_path_query_array jsonb_path_query_first jsonb_pretty jsonb_set jsonb_strip_nulls jsonb_typeof`)
	add(function{plainResult, false}, `
		avg bit_and bit_or bit_xor bool_and bool_or corr count covar_pop covar_samp every percentile_cont
		regr_avgx regr_avgy regr_count regr_intercept regr_r2 regr_slope regr_sxx regr_sxy regr_syy
		stddev stddev_pop stddev_samp sum var_pop var_samp variance
		cume_dist dense_rank ntile percent_rank rank row_number generate_series generate_subscripts`)
	add(function{textResult, false}, `regexp_matches regexp_split_to_table string_agg string_to_table`)
	add(function{mirrorResult, false}, `array_agg first_value lag last_value lead max min mode nth_value percentile_disc unnest`)
	add(function{anyResult, false}, `
		json_agg json_array_elements json_array_elements_text json_each json_each_text json_object_agg json_object_keys
		jsonb_agg jsonb_array_elements jsonb_array_elements_text jsonb_each jsonb_each_text jsonb_object_agg
		jsonb_object_keys jsonb_path_query json_to_record json_to_recordset jsonb_to_record jsonb_to_recordset`)
	return all
}()

// rowFunctions are the other built-in functions that take a whole row as their only
// argument, and that t.name would therefore call. All whose name starts with pg_ count too.
var rowFunctions = setOf(`
	any_out any_value anycompatible_out anycompatiblenonarray_out anyelement_out anynonarray_out
	hash_record json_agg_strict jsonb_agg_strict record_out record_send`)

// fieldNames are the fields of the rows that allowed functions return. No built-in function has such a name.
var fieldNames = setOf(`key value ordinality`)

var clockFunctions = setOf(`age clock_timestamp now statement_timestamp transaction_timestamp`)

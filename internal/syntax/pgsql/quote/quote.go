// Package quote writes names and text into PostgreSQL statements. It needs no cgo.
package quote

import "strings"

// Ident returns name as an identifier, in double quotes only where it needs them.
func Ident(name string) string {
	if isPlain(name) && !keywords[name] {
		return name
	}
	return `"` + strings.ReplaceAll(name, `"`, `""`) + `"`
}

func isPlain(name string) bool {
	for i := range len(name) {
		c := name[i]
		isDigit := '0' <= c && c <= '9'
		if (c < 'a' || c > 'z') && c != '_' && (!isDigit || i == 0) {
			return false
		}
	}
	return name != ""
}

var escaper = strings.NewReplacer(`'`, `''`, `\`, `\\`, "\x00", `\000`)

// Literal returns text as a string constant that means the same whatever standard_conforming_strings is.
// PostgreSQL's text cannot hold a zero byte, so the server refuses a constant with one.
func Literal(text string) string {
	if strings.ContainsAny(text, "\\\x00") {
		return "E'" + escaper.Replace(text) + "'"
	}
	return "'" + strings.ReplaceAll(text, "'", "''") + "'"
}

// keywords holds the words that some version of PostgreSQL does not take as a name everywhere.
var keywords = func() map[string]bool {
	set := map[string]bool{}
	for _, word := range strings.Fields(keywordList) {
		set[word] = true
	}
	return set
}()

const keywordList = `
	all analyse analyze and any array as asc asymmetric authorization between bigint binary bit boolean
	both case cast char character check coalesce collate collation column concurrently constraint
	create cross current_catalog current_date current_role current_schema current_time
	current_timestamp current_user dec decimal default deferrable desc distinct do else end except
	exists extract false fetch float for foreign freeze from full grant greatest group grouping having
	ilike in initially inner inout int integer intersect interval into is isnull join json json_array
	json_arrayagg json_exists json_object json_objectagg json_query json_scalar json_serialize
	json_table json_value lateral leading least left like limit localtime localtimestamp merge_action
	national natural nchar none normalize not notnull null nullif numeric offset on only or order out
	outer overlaps overlay placing position precision primary real references returning right row
	select session_user setof similar smallint some substring symmetric system_user table tablesample
	then time timestamp to trailing treat trim true union unique user using values varchar variadic
	verbose when where window with xmlattributes xmlconcat xmlelement xmlexists xmlforest xmlnamespaces
	xmlparse xmlpi xmlroot xmlserialize xmltable`

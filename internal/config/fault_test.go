package config

import (
	"errors"
	"fmt"
	"strings"
	"testing"
)

func TestAllFaultsAtOnce(t *testing.T) {
	_, err := load(t, files{
		"risgw.yaml": `prefixes: {"": "http://e/", foaf: "http://f/"}
sources:
  people: postgres://h/d
ontolgy: []
facts: [absent.ttl, latin.ttl]
mappings:
  - source: poeple
    sql: SELECT 1
    head: |
      :s :p 1 .
      :s faof:name 2 .
  - {file: old.obda, source: people}
`,
		"latin.ttl": "\n<a:s> <a:p> 'caf\xe9' .",
		"old.obda":  "[MappingDeclaration] @collection [[\nmappingId a\nsource SELECT 1\n\nmappingId b\ntarget <a:s> <a:p> 1 .\n]]",
	})
	equal(t, "faults", fmt.Sprint(err), `risgw.yaml:4: "ontolgy" is not a known key of the configuration
  hint: Did you mean "ontology"?
risgw.yaml:5: absent.ttl cannot be read: no such file or directory
  hint: A path is relative to the file that names it.
risgw.yaml:7: "poeple" is not an entry of "sources"
  hint: Did you mean "people"?
risgw.yaml:11: the prefix "faof:" is not declared
  hint: Did you mean "foaf:"?
latin.ttl:2: the byte 0xE9 is not UTF-8: the file's encoding is probably a code page such as Windows-1252
  hint: Save the file as UTF-8.
old.obda:2: the mapping "a" has no target
old.obda:5: the mapping "b" has no source`)
}

// withMapping returns a configuration with one mapping, which has a head and the given keys.
func withMapping(keys string) string {
	return `sources: {pg: "postgres://h/d", docs: "mongodb://h/d", kv: "redis://h", csv: a.csv}
mappings: [{head: "<a:{id}> <a:p> 1", ` + keys + "}]"
}

// faults holds texts that have exactly one fault.
var faults = map[string]string{
	"a: [":                       "the YAML is not valid",
	"views:\n\ta: b":             "Indent with spaces",
	"views: {}\n---\nviews: {}":  "a second YAML document",
	"views: {}\nviews: {}":       `risgw.yaml:2: "views" is given twice; the first is on line 1`,
	"- a":                        `must consist of "key: value" pairs`,
	"rules: &a [*a]":             "aliases refer to themselves",
	"reasoning: owl2":            `Did you mean "owl2ql"?`,
	"same_as: maybe":             "true or false",
	"prefixes: {a: example}":     "not an absolute IRI",
	"ontology: http://e/o.ttl":   "a file, not a URL",
	"rules: ['{ ?s <a:p> ?o }']": `expected "=>"`,
	"views: {" + strings.Repeat("v", 64) + ": 'ASK {}'}":  "cannot name a table",
	"sources: {a: 'oracle://h'}":                          "of no supported kind",
	"sources: {a: 'jdbc:postgresql://h/d'}":               "a JDBC URL",
	"sources: {a: 'postgres://${RISGW_UNSET}/d'}":         "the environment variable RISGW_UNSET",
	"engine: mongodb://h/d":                               "a postgres:// URL",
	"mappings: [{file: risgw.obda}]":                      `needs a "source"`,
	"users: {}":                                           "names nobody",
	"users: {a: {admin: true}}":                           `has no "password"`,
	"users: {a: {password: x, admin: true, tables: [v]}}": "cannot be limited",
	"users: {a: {password: x, tables: [clas.x]}}":         `Did you mean "class"?`,
	"tls: {cert: a.crt}":                                  `needs "cert" and "key"`,
	"limits: {statement_time: 30}":                        "a time such as",
	"limits: {staged_size: 99999999999TB}":                "a size such as",
	"limits: {connections: 0}":                            "at least 1",
	"limits: {message_size: 1GB}":                         "at most 64MB",

	withMapping("source: pg, sqll: x"):                                          `Did you mean "sql"?`,
	withMapping("source: pg"):                                                   `has no "sql"`,
	withMapping("source: pg, sql: ';'"):                                         `"sql" is empty`,
	withMapping("sql: SELECT id FROM t"):                                        `has no "source"`,
	withMapping("source: pg, collection: c"):                                    `"collection" does not apply to the postgresql source "pg"`,
	withMapping("source: pg, sql: x, unique: [a, b]"):                           "a list of lists",
	withMapping("source: docs, collection: c, not_null: idd"):                   `Did you mean "id"?`,
	withMapping("source: docs, collection: c, unwind: $jobs"):                   "not a path to a field",
	withMapping("source: docs, collection: c, columns: {id: bigin}"):            `Did you mean "bigint"?`,
	withMapping("source: docs, collection: c, pipeline: [{a: 1}]"):              "exactly one key",
	withMapping("source: docs, collection: c, pipeline: [{$limit: 010}]"):       "octal",
	withMapping("source: kv, keys: '{a}{id}'"):                                  "text between two placeholders",
	withMapping("source: kv, keys: 'tier:*'"):                                   "takes placeholders",
	withMapping("source: csv, columns: {id: {format: DD/MM/YYYY}}"):             "needs the type of a number",
	withMapping("source: csv, columns: {id: {type: date, format: '%d/%m/%Y'}}"): "not a date format",
	withMapping("source: csv, references: {columns: id, mapping: x, to: id}"):   `no mapping is named "x"`,

	"sources: {csv: a.csv}\nmappings: [{source: csv, head: '<a:{c}> rdfs:subClassOf <a:D>'}]": "a head cannot state rdfs:subClassOf",
	"sources: {csv: a.csv}\nmappings: [&m {name: m, source: csv, head: '<a:s> <a:p> 1'}, *m]": `two mappings are named "m"`,
}

func TestFaults(t *testing.T) {
	for text, want := range faults {
		_, err := Parse(text, "risgw.yaml")
		if err == nil || !strings.Contains(err.Error(), want) || strings.Count("\n"+err.Error(), "\nrisgw.yaml") != 1 {
			t.Errorf("%s\n got %v\nwant only: %s", text, err, want)
		}
	}
}

func TestBounds(t *testing.T) {
	growing := "a0: &a0 [x]\n"
	for i := 1; i < 40; i++ {
		growing += fmt.Sprintf("a%d: &a%[1]d [*a%d, *a%[2]d]\n", i, i-1)
	}
	for want, project := range map[string]files{
		"expand past the limit":   {"risgw.yaml": growing},
		"max depth":               {"risgw.yaml": strings.Repeat("[", 1_000_000)},
		"included more than once": {"risgw.yaml": "mappings: [{file: a.yaml}]", "a.yaml": "- file: ./a.yaml"},
		"cannot be read":          {},
	} {
		if _, err := load(t, project); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add(everything["risgw.yaml"])
	for text := range faults {
		f.Add(text)
	}
	path := f.TempDir() + "/risgw.yaml"
	f.Fuzz(func(t *testing.T, text string) {
		config, err := Parse(text, path)
		if _, isFault := errors.AsType[*Fault](err); isFault == (config != nil) {
			t.Errorf("got %v, %v", config, err)
		}
	})
}

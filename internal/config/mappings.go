package config

import (
	"cmp"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/syntax/mapping"
)

// body is a kind of mapping body.
type body struct {
	needed string   // the key that it must have, if there is one
	keys   []string // all that it may have
	read   func(l *loader, m *Mapping, given map[string]value)
}

var (
	sqlBody = body{"sql", []string{"sql"}, (*loader).readSQL}

	// bodies holds the body that each kind of source takes.
	bodies = map[SourceKind]body{
		PostgreSQL: sqlBody,
		MySQL:      sqlBody,
		SQLite:     sqlBody,
		MongoDB:    {"collection", []string{"collection", "pipeline", "unwind", "columns"}, (*loader).readCollection},
		Redis:      {"keys", []string{"keys", "columns"}, (*loader).readKeys},
		Endpoint:   {"sparql", []string{"sparql"}, (*loader).readSPARQL},
		File:       {"", []string{"columns", "unwind"}, (*loader).readFileBody},
	}
)

func (l *loader) readMappings(v value) {
	for _, item := range v.items() {
		switch {
		case !item.isMap():
			l.report(item.at().Faultf(`%s must consist of "key: value" pairs`, item.key).WithHint("To read mappings from a file, write {file: PATH}."))
		case slices.ContainsFunc(item.entries(), func(e entry) bool { return e.name == "file" }):
			l.readMappingFile(item)
		default:
			l.readMapping(item)
		}
	}
}

func (l *loader) readMapping(v value) {
	m := Mapping{At: v.at()}
	var source, head, comments value
	known := keys{
		"name":       func(v value) { m.Name = v.text() },
		"source":     keep(&source),
		"head":       keep(&head),
		"spelling":   func(v value) { m.SourceSpelling = v.isSourceSpelling() },
		"comments":   keep(&comments),
		"refresh":    setRefresh(&m.Refresh),
		"unique":     m.readUnique,
		"not_null":   func(v value) { m.NotNull = v.texts() },
		"references": m.readReferences,
	}
	given := map[string]value{}
	for _, b := range bodies {
		for _, key := range b.keys {
			known[key] = func(v value) { given[key] = v }
		}
	}
	before := len(l.faults)
	v.key = "a mapping"
	v.decode(known)
	// A key that is missing beside one that is unknown is the same mistake.
	missing := func(*Fault) {}
	if len(l.faults) == before {
		missing = l.report
	}

	kind := l.kindOf(source)
	if head.isNull() {
		missing(m.At.Faultf(`the mapping has no "head"`))
	} else {
		// A faulty source could be meant as an endpoint, so it gets the more lenient reading.
		m.Head = l.readHead(head, kind == Endpoint || kind == "" && !source.isNull())
	}
	l.readComments(&m, comments)
	if source.isNull() {
		l.readSpanningBody(&m, given, missing)
	} else if kind != "" {
		m.Source = source.text()
		l.readBody(&m, kind, given, missing)
	}
	if m.Name == "" {
		m.Name = cmp.Or(m.Collection, m.Source)
		l.unnamed = append(l.unnamed, len(l.config.Mappings))
	}
	l.addMapping(m)
}

// isSourceSpelling reads the key "spelling".
func (v value) isSourceSpelling() bool {
	text := v.text()
	if text != "" && text != "source" && text != "canonical" {
		v.report(v.at().Faultf("%s must be canonical or source", v.key).WithHint("The first is as R2RML has it, and the second as Ontop does."))
	}
	return text == "source"
}

// kindOf returns the kind of the source that v names. It is empty after a fault, here or in the source.
func (l *loader) kindOf(v value) SourceKind {
	name := v.text()
	kind, ok := l.sourceKinds[name]
	if !ok && name != "" {
		l.report(suggesting(v.at().Faultf(`%s is not an entry of "sources"`, quoteKey(name)), name, slices.Sorted(maps.Keys(l.sourceKinds))))
	}
	return kind
}

func (l *loader) readBody(m *Mapping, kind SourceKind, given map[string]value, missing func(*Fault)) {
	b, fits := bodies[kind], true
	for _, key := range slices.Sorted(maps.Keys(given)) {
		if !slices.Contains(b.keys, key) {
			l.report(given[key].at().Faultf("%q does not apply to the %s source %q", key, kind, m.Source).
				WithHint("Its mappings take: %s.", strings.Join(b.keys, ", ")))
			fits = false
		}
	}
	m.BodyAt = m.At
	if main, ok := given[b.needed]; ok {
		m.BodyAt = main.textAt(1)
	} else if b.needed != "" {
		if fits {
			missing(m.At.Faultf("the mapping has no %q, which the %s source %q needs", b.needed, kind, m.Source))
		}
		return
	}
	b.read(l, m, given)
}

// namesMappingSchema tells SQL over other mappings from SQL whose source was forgotten.
var namesMappingSchema = regexp.MustCompile(`(?i)\bmapping"?\s*\.`)

// readSpanningBody reads the body of a mapping without a source.
func (l *loader) readSpanningBody(m *Mapping, given map[string]value, missing func(*Fault)) {
	sql, ok := given["sql"]
	if !ok || len(given) > 1 || !namesMappingSchema.MatchString(sql.text()) {
		missing(m.At.Faultf(`the mapping has no "source"`).
			WithHint(`Name an entry of "sources". Only "sql" over the tables mapping.NAME needs none.`))
		return
	}
	m.BodyAt = sql.textAt(1)
	l.readSQL(m, given)
}

func (l *loader) readSQL(m *Mapping, given map[string]value) {
	text := given["sql"].text()
	if m.SQL = mapping.TrimSQL(text); m.SQL == "" && text != "" {
		l.report(m.BodyAt.Faultf(`"sql" is empty`))
	}
}

func (l *loader) readSPARQL(m *Mapping, given map[string]value) {
	m.SPARQL, m.Prefixes = given["sparql"].text(), l.config.Prefixes
}

var keyPlaceholder = regexp.MustCompile(`\{\s*([^{}\s][^{}]*?)\s*\}`)

func (l *loader) readKeys(m *Mapping, given map[string]value) {
	text := given["keys"].text()
	m.Keys = &KeyPattern{Parts: keyPlaceholder.Split(text, -1)}
	for _, match := range keyPlaceholder.FindAllStringSubmatch(text, -1) {
		if slices.Contains(m.Keys.Columns, match[1]) {
			l.report(m.BodyAt.Faultf(`"keys" has the placeholder {%s} twice`, match[1]))
		}
		m.Keys.Columns = append(m.Keys.Columns, match[1])
	}
	// A Redis hash tag is written {{id}}, so a brace may stand in a part.
	for i, part := range m.Keys.Parts {
		if part == "" && i > 0 && i < len(m.Keys.Columns) {
			l.report(m.BodyAt.Faultf(`"keys" needs text between two placeholders, or a key could be split in several ways`))
		} else if strings.Contains(part, "*") {
			l.report(m.BodyAt.Faultf(`"keys" takes placeholders, not "*"`).WithHint("Write a pattern such as tier:{id}."))
		}
	}
	l.readColumns(m, given["columns"], Redis)
}

func (l *loader) readFileBody(m *Mapping, given map[string]value) {
	m.Unwind = given["unwind"].fieldPaths()
	l.readColumns(m, given["columns"], File)
}

func (l *loader) readHead(v value, terms bool) []mapping.Quad {
	text := v.text()
	if text == "" {
		return nil
	}
	head, err := mapping.ParseHead(text, mapping.Options{Prefixes: l.config.Prefixes, Terms: terms})
	v.placeLines(err, head)
	return head
}

func (l *loader) addMapping(m Mapping) {
	for _, q := range m.Head {
		if l.config.Reasoning != NoReasoning && rdf.IsSchemaProperty(q.P.Const) {
			l.report(Position{m.At.File, q.Line}.
				Faultf("a head cannot state %s: reasoning needs the whole ontology at load", l.config.Prefixes.Abbreviate(q.P.Const)).
				WithHint(`Move these triples to an ontology file, or set "reasoning: none".`))
		}
	}
	l.config.Mappings = append(l.config.Mappings, m)
}

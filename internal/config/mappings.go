package config

import (
	"cmp"
	"maps"
	"slices"

	"github.com/risgw/risgw/internal/mapping"
	"github.com/risgw/risgw/internal/rdf"
)

// body is a kind of mapping body.
type body struct {
	key   string   // the key that selects it
	extra []string // the other keys that go with it
	read  func(m *Mapping, given map[string]value)
}

var (
	sqlBody      = body{key: "sql", read: readSQL}
	documentBody = body{key: "collection", extra: []string{"pipeline", "unwind", "columns"}, read: readCollection}

	// bodies holds the body that each kind of source takes.
	bodies = map[SourceKind]body{PostgreSQL: sqlBody, MongoDB: documentBody}
)

func (b body) keys() []string { return append([]string{b.key}, b.extra...) }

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
	var source, head value
	known := keys{
		"name":       func(v value) { m.Name = v.text() },
		"source":     keep(&source),
		"head":       keep(&head),
		"unique":     m.readUnique,
		"not_null":   func(v value) { m.NotNull = v.texts() },
		"references": m.readReferences,
		"keys":       unsupported,
		"sparql":     unsupported,
	}
	given := map[string]value{}
	for _, b := range bodies {
		for _, key := range b.keys() {
			known[key] = func(v value) { given[key] = v }
		}
	}
	before := len(l.faults)
	v.key = "a mapping"
	v.decode(known)
	// A key that is missing beside one that is unknown is the same mistake.
	missing := func(fault *Fault) {}
	if len(l.faults) == before {
		missing = l.report
	}

	if head.isNull() {
		missing(m.At.Faultf(`the mapping has no "head"`))
	} else {
		m.Head = l.readHead(head)
	}
	if source.isNull() {
		missing(m.At.Faultf(`a mapping without a "source" is not supported`).WithHint(`Name one of the entries of "sources".`))
	} else if kind := l.kindOf(source); kind != "" {
		m.Source = source.text()
		l.readBody(&m, kind, given, missing)
	}
	if m.Name == "" {
		m.Name = cmp.Or(m.Collection, m.Source)
		l.unnamed = append(l.unnamed, len(l.config.Mappings))
	}
	l.addMapping(m)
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
		if !slices.Contains(b.keys(), key) {
			l.report(given[key].at().Faultf("%q does not apply to the %s source %q", key, kind, m.Source).
				WithHint("The body of its mappings is %q.", b.key))
			fits = false
		}
	}
	if main, ok := given[b.key]; ok {
		m.BodyAt = main.textAt(1)
		b.read(m, given)
	} else if fits {
		missing(m.At.Faultf("the mapping has no %q, which the %s source %q needs", b.key, kind, m.Source))
	}
}

func readSQL(m *Mapping, given map[string]value) { m.SQL = mapping.TrimSQL(given["sql"].text()) }

func (l *loader) readHead(v value) []mapping.Quad {
	text := v.text()
	if text == "" {
		return nil
	}
	head, err := mapping.ParseHead(text, mapping.Options{Prefixes: l.config.Prefixes})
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

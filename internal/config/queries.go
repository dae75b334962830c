package config

import "slices"

// Query is an entry of "queries": a statement saved for people and agents to start from.
// Exactly one of SPARQL and SQL is set. It is not parsed, since a query that no longer works must not keep a system from loading.
type Query struct {
	At      Position // where the text starts
	Name    string
	Comment string
	SPARQL  string
	SQL     string
}

// readQueries takes a list of entries that each have a name, or entries under their names as "views" has them.
func (l *loader) readQueries(v value) {
	if !v.isMap() {
		for _, item := range v.items() {
			l.readQuery(item, "")
		}
		return
	}
	for _, e := range v.entries() {
		if e.isNull() {
			l.report(e.nameAt.Faultf("the query %s has no text", e.key))
		} else if e.isMap() {
			l.readQuery(e.value, e.name)
		} else if text := e.text(); text != "" {
			l.config.Queries = append(l.config.Queries, Query{At: e.textAt(1), Name: e.name, SPARQL: text})
		}
	}
}

func (l *loader) readQuery(v value, name string) {
	q, faults := Query{Name: name}, len(l.faults)
	v.decode(keys{
		"name":    func(v value) { q.Name = v.text() },
		"comment": func(v value) { q.Comment = v.text() },
		"sparql":  func(v value) { q.At, q.SPARQL = v.textAt(1), v.text() },
		"sql":     func(v value) { q.At, q.SQL = v.textAt(1), v.text() },
	})
	switch {
	case len(l.faults) > faults:
	case q.Name == "":
		l.report(v.at().Faultf(`a query needs a "name"`))
	case (q.SPARQL == "") == (q.SQL == ""):
		l.report(v.at().Faultf(`the query %q needs either "sparql" or "sql"`, q.Name))
	case slices.ContainsFunc(l.config.Queries, func(other Query) bool { return other.Name == q.Name }):
		l.report(v.at().Faultf("two queries have the name %q", q.Name))
	default:
		l.config.Queries = append(l.config.Queries, q)
	}
}

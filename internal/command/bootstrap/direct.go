package bootstrap

import (
	"fmt"
	"strings"

	"github.com/risgw/risgw/internal/model/shape"
)

// mapDirectly writes the mappings that give the W3C Direct Mapping (2012), section 3.
//
// That knows one schema. A table whose name is taken gets its schema in front, and then its source.
func (b *builder) mapDirectly() {
	iris, taken := map[*table]string{}, names{}
	for _, o := range b.sources {
		for _, t := range o.tables {
			iris[t] = b.Base + taken.claim(shape.Encode(t.Name), shape.Encode(t.String()), shape.Encode(o.Name+"."+t.String()))
			t.entity, t.identity = b.addEntity(o.Name, t.String(), o.Name, wordsOf(t.Name), ""), t.primaryKey()
		}
	}
	b.example = "SELECT ?class (COUNT(*) AS ?rows) { ?row a ?class } GROUP BY ?class"
	node := func(q *query, r *row) string {
		if r.identity == nil {
			return q.node(r)
		}
		pairs := q.placeholders(r, r.identity)
		for i, name := range r.identity {
			pairs[i] = shape.Encode(name) + "={" + pairs[i] + "}"
		}
		return "<" + iris[r.table] + "/" + strings.Join(pairs, ";") + ">"
	}
	for _, o := range b.sources {
		for _, t := range o.tables {
			b.mapTableDirectly(o, t, iris[t], node)
			b.mapSecretColumns(o, t, node, func(c *column) string { return "<" + iris[t] + "#" + shape.Encode(c.Name) + ">" })
		}
	}
}

func (b *builder) mapTableDirectly(o *origin, t *table, iri string, node func(*query, *row) string) {
	refer := func(q *query, head *description, fk *foreignKey) {
		encoded := make([]string, len(fk.Columns))
		for i, name := range fk.Columns {
			encoded[i] = shape.Encode(name)
		}
		head.add("<"+iri+"#ref-"+strings.Join(encoded, ";")+">", node(q, q.follow(q.root, fk)))
	}
	q := newQuery(o.database, t)
	head := description{subject: node(q, q.root)}
	head.add("a", "<"+iri+">")
	for _, c := range t.Columns {
		head.add("<"+iri+"#"+shape.Encode(c.Name)+">", c.literal(q.placeholder(q.root, c.Name)))
	}
	var joined []*foreignKey
	for _, fk := range t.ForeignKeys {
		if needsJoin(t, fk) {
			joined = append(joined, fk)
		} else {
			refer(q, &head, fk)
		}
	}
	b.addMapping(o, wordsOf(t.Name), q.mapping(fmt.Sprintf("The rows of %s.", t), head.String()))
	for _, fk := range joined {
		q := newQuery(o.database, t)
		head := description{subject: node(q, q.root)}
		refer(q, &head, fk)
		b.addMapping(o, wordsOf(t.Name+" ref "+strings.Join(fk.Columns, " ")),
			q.mapping(fmt.Sprintf("The references from %s to %s.", t, fk.parent), head.String()))
	}
}

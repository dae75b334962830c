package bootstrap

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
)

// findTableEntities gives a class and a template to every table that is more than a relationship.
func (b *builder) findTableEntities(o *origin) {
	referenced, byID := map[*table]bool{}, map[string]*table{}
	for _, t := range o.tables {
		byID[t.ID] = t
		for _, fk := range t.ForeignKeys {
			referenced[fk.parent] = true
		}
	}
	for _, t := range o.tables {
		if !referenced[t] && t.isRelationship() {
			continue
		}
		qualifier := o.Name
		if t.Schema != o.tables[0].Schema {
			qualifier = t.Schema
		}
		t.entity = b.addEntity(o.Name, t.String(), qualifier, wordsOf(t.Name).singular(), cmp.Or(t.Comment, fmt.Sprintf("A row of the %s %s in %s.", t.Kind, t, o.Name)))
		if at := slices.IndexFunc(t.Keys, func(k key) bool { return t.notNull(k.Columns) }); at >= 0 {
			t.identity = t.Keys[at].Columns
		}
		if key := t.record.Key; len(key) > 0 && t.has(key) { // The IRIs of a project stay as they are.
			t.identity = key
		}
		if at := slices.IndexFunc(t.ForeignKeys, t.isSubclassBy); at >= 0 {
			t.super = t.ForeignKeys[at]
		}
	}
	for _, t := range o.tables {
		if parent := byID[t.Inherits]; t.entity != nil && parent != nil && parent.entity != nil {
			t.class.super = ":" + parent.name
		}
		if t.super != nil {
			t.class.super, t.used = ":"+t.super.parent.name, t.top().used
		}
		if t.entity != nil {
			b.offerTable(o, t)
		}
	}
}

// isRelationship reports whether a table holds two foreign keys and nothing else.
func (t *table) isRelationship() bool {
	if len(t.ForeignKeys) != 2 || len(t.secrets) > 0 {
		return false
	}
	first, second := t.ForeignKeys[0].Columns, t.ForeignKeys[1].Columns
	both := slices.Concat(first, second)
	return !subset(first, second) && !subset(second, first) && t.notNull(both) &&
		!slices.ContainsFunc(t.Columns, func(c *column) bool { return !slices.Contains(both, c.Name) })
}

// isReified reports whether a table's key is made of several foreign keys.
func (t *table) isReified() bool {
	parts := slices.DeleteFunc(slices.Clone(t.ForeignKeys), func(fk *foreignKey) bool { return !subset(fk.Columns, t.identity) })
	return len(parts) > 1 && !slices.ContainsFunc(t.identity, func(name string) bool { return !t.refers(name) })
}

// isSubclassBy reports whether a foreign key says that each row is the row it refers to.
//
// That is so for the primary key. Another key could as well be a one-to-one relationship, as manager_id or
// person_id would be, so it counts only if both tables call it by one name that is not the parent's, such as ssn.
func (t *table) isSubclassBy(fk *foreignKey) bool {
	if !fk.Holds || !t.isKey(fk.Columns) || fk.parent.top() == t {
		return false
	}
	name := wordsOf(strings.Join(fk.Columns, " "))
	return sameSet(fk.Columns, t.primaryKey()) || slices.Equal(fk.Columns, fk.ParentColumns) &&
		name.last() != "id" && !strings.Contains(name.folded(), wordsOf(fk.parent.Name).singular().folded())
}

// top returns the table whose template t uses.
func (t *table) top() *table {
	for t.super != nil {
		t = t.super.parent
	}
	return t
}

func (t *table) depth() int {
	if t.super == nil {
		return 0
	}
	return 1 + t.super.parent.depth()
}

// mapTables takes superclasses first and relationships last, so that an entity's own columns get the plain names.
func (b *builder) mapTables(ctx context.Context, o *origin, isAligned bool) {
	for _, t := range slices.SortedStableFunc(slices.Values(o.tables), func(s, t *table) int { return s.depth() - t.depth() }) {
		if t.entity == nil || t.isAligned != isAligned {
			continue
		}
		b.mapEntity(o, t)
		b.mapArrays(o, t)
		b.mapSecretColumns(o, t, (*query).node, func(c *column) string { return ":" + wordsOf(c.Name).lowerCamel() })
		if b.Cluster > 0 {
			b.cluster(ctx, o, t)
		}
	}
	for _, t := range o.tables {
		if t.entity == nil && !isAligned {
			b.mapRelationship(o, t)
		}
	}
}

func (b *builder) mapEntity(o *origin, t *table) {
	q := newQuery(o.database, t)
	head := description{subject: q.node(q.root)}
	b.describeClass(&head, t.class)
	for _, c := range t.Columns {
		isSelf := t.isSelf(c.guessedTarget, slices.Equal(t.identity, []string{c.Name}))
		if t.refers(c.Name) || t.isManyValued(c) || isSelf && t.isAligned {
			continue
		}
		placeholder := q.placeholder(q.root, c.Name)
		value := attribute{wordsOf(c.Name), placeholder, c.literal(placeholder), use{place: t.Name + "." + c.Name, comment: c.Comment}, c.guessedTarget}
		if isSelf {
			value.refers = nil
		}
		b.describeValue(&head, t.entity, value)
	}
	var aligned []*foreignKey
	comment := t.pattern()
	for _, fk := range t.ForeignKeys {
		switch {
		case fk == t.super:
		case needsJoin(t, fk):
			aligned = append(aligned, fk)
		default:
			head.add(b.addReference(t, fk), q.node(q.follow(q.root, fk)))
			comment += fmt.Sprintf("\nMerged relationship: %s refers to %s.", listed(fk.Columns), fk.parent)
		}
	}
	b.addMapping(o, wordsOf(t.Name), q.mapping(comment, head.String()))

	// A join would lose the rows without a partner, so each has a mapping of its own.
	for _, fk := range aligned {
		q := newQuery(o.database, t)
		head, property := description{subject: q.node(q.root)}, b.addReference(t, fk)
		head.add(property, q.node(q.follow(q.root, fk)))
		comment := fmt.Sprintf("Relationship with identifier alignment: %s refers to %s, and a join finds that row's identifier.", listed(fk.Columns), fk.parent)
		b.addMapping(o, wordsOf(t.Name).with(wordsOf(property)), q.mapping(comment, head.String()))
	}
}

func (t *table) isManyValued(c *column) bool {
	return c.IsArray && !t.refers(c.Name) && !slices.Contains(t.identity, c.Name)
}

// mapArrays gives each element of an array column as a value of one property.
func (b *builder) mapArrays(o *origin, t *table) {
	for _, c := range t.Columns {
		if !t.isManyValued(c) {
			continue
		}
		q := newQuery(o.database, t)
		head := description{subject: q.node(q.root)}
		element := q.elements(c.Name)
		b.describeValue(&head, t.entity, attribute{wordsOf(c.Name), element, "{" + element + "}", use{place: t.Name + "." + c.Name, comment: c.Comment}, c.guessedTarget})
		b.addMapping(o, wordsOf(t.Name).with(wordsOf(c.Name)), q.mapping(fmt.Sprintf("The elements of %s in %s, without their order.", c.Name, t), head.String()))
	}
}

// pattern says how a table with a class is mapped.
func (t *table) pattern() string {
	switch {
	case t.isAligned && t.super == nil:
		return fmt.Sprintf("One-to-one: each row of %s has the IRI of what %s refers to in another source.", t, listed(t.identity))
	case t.super != nil && sameSet(t.super.Columns, t.primaryKey()) && !needsJoin(t, t.super):
		return fmt.Sprintf("Hierarchy: each row of %s is a row of %s, and has its IRI.", t, t.super.parent)
	case t.super != nil:
		return fmt.Sprintf("Hierarchy with identifier alignment: each row of %s is the row of %s that %s refers to.", t, t.super.parent, listed(t.super.Columns))
	case t.identity == nil:
		return fmt.Sprintf("Entity: the %s %s has no key, so its rows are blank nodes.\nIf some columns are unique, a template over them is faster and gives lasting names.", t.Kind, t)
	case t.isReified():
		return fmt.Sprintf("Reified relationship: each row of %s is a node that points to its participants.", t)
	}
	return fmt.Sprintf("Entity: each row of %s is identified by %s.", t, listed(t.identity))
}

// addReference names a foreign key after its column, or after its parent if it has several or only repeats the parent's, as isbn would.
func (b *builder) addReference(t *table, fk *foreignKey) string {
	u := use{isObject: true, place: t.Name + "." + strings.Join(fk.Columns, "+"), values: fk.class()}
	own := wordsOf(fk.Columns[len(fk.Columns)-1]).withoutKeySuffix()
	if len(fk.Columns) == 1 {
		u.comment = t.column(fk.Columns[0]).Comment
	}
	switch {
	case len(own) == 0, len(fk.Columns) == 1 && fk.Columns[0] == fk.ParentColumns[0] && own.folded() == wordsOf(fk.Columns[0]).folded():
		return b.addProperty(t.entity, u, fk.parent.noun)
	case len(fk.Columns) == 1:
		return b.addProperty(t.entity, u, own)
	}
	return b.addProperty(t.entity, u, fk.parent.noun, own)
}

// class returns the class that everything a foreign key refers to is known to have, if the planner knows it too.
func (fk *foreignKey) class() string {
	if !fk.Trusted {
		return ""
	}
	return ":" + fk.parent.name
}

func (b *builder) mapRelationship(o *origin, t *table) {
	from, to := t.ForeignKeys[0], t.ForeignKeys[1]
	// A name such as playlist_track tells the direction, and nothing else.
	name, spelled := wordsOf(t.Name), wordsOf(t.Name).singular().folded()
	if from.parent != to.parent && strings.HasPrefix(spelled, to.parent.noun.folded()) && !strings.HasPrefix(spelled, from.parent.noun.folded()) {
		from, to = to, from
	}
	candidates := []words{name}
	if strings.HasPrefix(spelled, from.parent.noun.folded()) && strings.HasSuffix(spelled, to.parent.noun.folded()) {
		candidates = []words{words{"has"}.plus(to.parent.noun...), name}
	}
	u := use{isObject: true, place: "the table " + t.Name, comment: t.Comment, values: to.class()}
	q := newQuery(o.database, t)
	head := description{subject: q.node(q.follow(q.root, from))}
	head.add(b.addProperty(from.parent.entity, u, candidates...), q.node(q.follow(q.root, to)))
	pattern := "Relationship"
	if len(q.joined) > 0 {
		pattern += " with identifier alignment"
	}
	b.addMapping(o, name, q.mapping(fmt.Sprintf("%s: %s links %s to %s.", pattern, t, from.parent, to.parent), head.String()))
}

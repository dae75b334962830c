package bootstrap

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/risgw/risgw/internal/model/schema"
)

// findDocumentEntities gives a class to each collection, and offers its keys to the fields that may refer to them.
func (b *builder) findDocumentEntities(o *origin) {
	for _, c := range o.collections {
		c.setSecretsAside(c.root, "", nil)
		if c.root.count() == 0 {
			b.note("%s: the collection %s is empty, so only its _id is mapped", o.Name, c.name)
			c.root.child("_id", 0)
		}
		if c.key = c.root.byName["_id"]; c.key == nil || c.key.count() < c.root.count() {
			b.note("%s: %s is left out, as some of its documents have no _id", o.Name, c.name)
			continue
		}
		if c.root.isOpen {
			b.note("%s: only the first %d fields of %s are mapped", o.Name, mostTopLevel, c.name)
		}
		c.entity = b.addEntity(o.Name, c.name, o.Name, wordsOf(c.name).singular(), fmt.Sprintf("A document of the collection %s in %s.", c.name, o.Name))
		if key := c.record.Key; len(key) == 1 && c.root.byName[key[0]] != nil { // The IRIs of a project stay as they are.
			c.key, c.keyBound = c.root.byName[key[0]], true
		}
		for _, f := range c.root.fields {
			if f.name == "_id" || c.isNaturalKey(f) {
				b.offerCollection(o, c, f)
			}
		}
	}
	o.collections = slices.DeleteFunc(o.collections, func(c *collection) bool { return c.entity == nil })
}

// isNaturalKey reports whether a field tells the documents apart, and is named as a key would be.
func (c *collection) isNaturalKey(f *field) bool {
	name := wordsOf(f.name)
	named := len(name.withoutKeySuffix()) == 0 || name.withoutKeySuffix().folded() == c.noun.folded() || c.indexed[f.name]
	return named && isPath(f.name) && f.count() == c.root.count() && (f.only(wholeKind) || f.only(stringKind)) &&
		(c.complete && !f.repeats || c.indexed[f.name])
}

func (b *builder) offerCollection(o *origin, c *collection, key *field) {
	b.offer(&target{
		entity: c.entity, owner: c.entity, key: key.name,
		count: func(ctx context.Context, values []string) int {
			if c.complete && !key.repeats {
				return len(slices.DeleteFunc(slices.Clone(values), func(value string) bool { return !key.seen[value] }))
			}
			n, err := o.store.count(ctx, c, key.name, values)
			if err != nil {
				b.note("%s: the data of %s could not be sampled: %v", o.Name, c.name, err)
			}
			return n
		},
		adopt: func() bool {
			if !c.keyBound {
				c.key, c.keyBound = key, true
			}
			return c.key == key
		},
	})
}

// isPath reports whether a path can name a field.
func isPath(name string) bool {
	return name != "" && !strings.ContainsAny(name, ".\x00") && name[0] != '$'
}

// isFlattened reports whether the fields of a sub-document are mapped one by one.
func (f *field) isFlattened() bool { return f.kinds[documentKind] > 0 && !f.isOpen }

func (b *builder) guessFieldLinks(ctx context.Context, o *origin) {
	for _, c := range o.collections {
		var visit func(f *field, path []string)
		visit = func(f *field, path []string) {
			if f.elements != nil {
				f.elements = f.items()
				f.elements.elements = nil // an array in an array is read as JSON
				f = f.elements
			}
			name := wordsOf(strings.Join(path, " "))
			if !f.isFlattened() && f.only(wholeKind, decimalKind, stringKind, objectIDKind, binaryKind) {
				candidates := slices.DeleteFunc(b.candidates(c.entity, name), func(t *target) bool { return t.entity == c.entity && t.key == path[0] })
				f.refersTo = b.guess(ctx, candidates, o.Name+": "+c.name+"."+strings.Join(path, "."), f.values)
			}
			for _, child := range f.fields {
				if f.isFlattened() && isPath(child.name) {
					visit(child, append(slices.Clip(path), child.name))
				}
			}
		}
		for _, f := range c.root.fields {
			if isPath(f.name) {
				visit(f, []string{f.name})
			}
		}
	}
}

// A level is the rows of a collection with some arrays unwound, and the mapping over them.
type level struct {
	*builder
	origin     *origin
	collection *collection
	entity     *entity // that the rows describe
	mapping    *mapping
	head       description
	names      names
	identity   []string // the placeholders that tell the rows apart
	arrays     []array
}

type array struct {
	*field
	path string
	name words
}

func (b *builder) mapCollections(o *origin, isAligned bool) {
	for _, c := range o.collections {
		if c.isAligned != isAligned {
			continue
		}
		l := &level{builder: b, origin: o, collection: c, entity: c.entity, names: names{}}
		l.mapping = &mapping{collection: c.name, comment: fmt.Sprintf("Each document of %s is identified by %s. Sampled: %d.", c.name, c.key.name, c.root.count())}
		keyType, isMixed := c.key.columnType()
		l.identity = []string{l.column(wordsOf(c.key.name), c.key.name, keyType)}
		// The number 1 and the string "1" are two keys, but one text.
		if !isMixed {
			l.mapping.key = l.identity
		}
		if c.isAligned {
			l.mapping.comment += "\nOne-to-one: it has the IRI of what that field refers to in another source. risgw check --data tests that the field is unique."
		} else if c.key.name != "_id" {
			l.mapping.comment += "\nOther data refers to that field, so it must stay unique; risgw check --data tests it."
		}
		l.head.subject = c.template(l.identity...)
		b.describeClass(&l.head, c.class)
		if c.isSelf(c.key.refersTo, true) {
			c.key.refersTo = nil
		}
		// A field called id has more right to that name than _id.
		id := c.root.byName["_id"]
		for _, f := range append(slices.DeleteFunc(slices.Clone(c.root.fields), func(f *field) bool { return f == id }), id) {
			// The key of a document that is one-to-one is a column of the other class already.
			if f != c.key || !c.isAligned {
				l.describe(f, "", nil)
			}
		}
		l.finish(wordsOf(c.name))
		b.mapSecretFields(o, c)
	}
}

// column returns the placeholder for a path.
func (l *level) column(name words, path string, t schema.Type) string {
	if at := slices.IndexFunc(l.mapping.columns, func(c documentColumn) bool { return c.path == path }); at >= 0 {
		return l.mapping.columns[at].name
	}
	c := documentColumn{name: l.names.claim(name.snake()), path: path, kind: t}
	l.mapping.columns = append(l.mapping.columns, c)
	return c.name
}

// describe maps a field of the sub-document at a path, which is empty or ends in a dot.
func (l *level) describe(f *field, parent string, parentName words) {
	path, name := parent+f.name, wordsOf(f.name).after(parentName)
	switch {
	case !isPath(f.name):
		l.remark("%q is left out, as no path can name it", path)
	case f.elements != nil:
		l.arrays = append(l.arrays, array{f, path, name})
	default:
		l.describeAt(f, path, name, name)
	}
}

// describeAt maps the fields of a sub-document under a prefix, and any other value under a name.
func (l *level) describeAt(f *field, path string, prefix, name words) {
	if f.isFlattened() {
		for _, child := range f.fields {
			if child == f.coordinates() {
				l.describeCoordinates(f, path, prefix)
			} else {
				l.describe(child, path+".", prefix)
			}
		}
		if f.only(documentKind) {
			return
		}
	}
	t, isMixed := f.columnType()
	if isMixed {
		l.remark("%s has mixed types (%s), and is read as %s", path, f.census(), t)
	} else if f.isOpen {
		l.remark("%s has too many fields or levels to map one by one, and is read as %s", path, t)
	}
	value := use{place: l.collection.name + "." + path}
	placeholder := l.column(name, path, t)
	l.describeValue(&l.head, l.entity, attribute{name, placeholder, "{" + placeholder + "}", value, f.refersTo})
}

// remark tells the user now, and again above the mapping.
func (l *level) remark(format string, args ...any) {
	text := fmt.Sprintf(format, args...)
	l.note("%s: in %s, %s", l.origin.Name, l.collection.name, text)
	l.mapping.comment += "\n" + oneLine(text) + "."
}

// finish adds the level's mapping, and then one for each array in it.
func (l *level) finish(name words) {
	l.mapping.head = l.head.String() + l.mapping.head
	l.addMapping(l.origin, name, l.mapping)
	for _, a := range l.arrays {
		inner := l.unwind(a)
		inner.finish(name.with(a.name))
	}
}

// unwind maps the elements of an array: plain values as those of a property, and documents as nodes of their own.
func (l *level) unwind(a array) *level {
	inner := &level{builder: l.builder, origin: l.origin, collection: l.collection, entity: l.entity, names: names{}}
	inner.mapping = &mapping{
		collection: l.collection.name, unwind: append(slices.Clone(l.mapping.unwind), a.path),
		comment: fmt.Sprintf("The elements of %s in %s.", a.path, l.collection.name),
	}
	for _, c := range l.mapping.columns[:len(l.identity)] {
		inner.identity = append(inner.identity, inner.column(words{c.name}, c.path, c.kind))
	}
	if len(a.kinds) > 1 {
		inner.remark("%s has mixed types (%s), and a single value is read as an array of one", a.path, a.census())
	}
	inner.head.subject = l.head.subject
	if !a.elements.isFlattened() {
		inner.describeAt(a.elements, a.path, a.name, a.name)
		return inner
	}
	noun := a.name.singular()
	if !strings.HasPrefix(noun.folded(), l.entity.noun.folded()) {
		noun = l.entity.noun.plus(noun...)
	}
	inner.entity = l.addEntity(l.origin.Name, l.collection.name+"."+a.path, l.origin.Name, noun, fmt.Sprintf("An element of %s in a document of %s.", a.path, l.collection.name))
	position := inner.column(a.name.singular().plus("position"), a.path+".$index", schema.Int)
	if inner.identity = append(inner.identity, position); l.mapping.key != nil {
		inner.mapping.key = inner.identity
	}
	inner.mapping.comment += "\nEach is identified by its position."
	inner.head.subject = inner.entity.template(inner.identity...)
	inner.entity.isDeleted = inner.entity.isDeleted || l.entity.isDeleted
	l.describeClass(&inner.head, inner.entity.class)
	link := description{subject: l.head.subject}
	link.add(l.addProperty(l.entity, use{isObject: true, place: l.collection.name + "." + a.path, values: ":" + inner.entity.name}, a.name), inner.head.subject)
	inner.mapping.head = link.String()
	inner.describeAt(a.elements, a.path, nil, words{"value"})
	parent := use{isObject: true, place: "the parent of " + l.collection.name + "." + a.path, values: ":" + l.entity.name}
	inner.head.add(l.addProperty(inner.entity, parent, l.entity.noun, words{"parent"}), l.head.subject)
	return inner
}

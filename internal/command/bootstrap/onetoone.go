package bootstrap

import (
	"context"
	"slices"
	"strings"
)

// A table or a collection with one row for each of some instances of another source's class
// describes those instances. It takes their IRIs, so that its columns become theirs.

// aspects end the name of something that only says more about another thing. Values that happen not to repeat
// are no evidence without one: each customer in a sample may well have ordered just once.
var aspects = strings.Fields("profile detail setting preference info information extra extension attribute metadata data stat statistic summary enrichment")

func isAspect(noun words, of *target) bool {
	return slices.Contains(aspects, noun.last()) || noun.folded() == of.noun.folded()
}

// findOneToOne runs once the references are guessed. Of two that refer to each other, the later source gives way.
func (b *builder) findOneToOne(ctx context.Context) {
	for _, o := range slices.Backward(b.sources) {
		for _, c := range o.collections {
			if c.record.isOld {
				c.isAligned = c.record.IsAligned
			} else if !c.keyBound {
				b.alignCollection(ctx, o, c)
			}
		}
		for _, t := range o.tables {
			if t.entity != nil && t.record.isOld {
				t.isAligned = t.record.IsAligned
			} else if t.entity != nil && t.super == nil {
				b.alignTable(o, t)
			}
		}
	}
}

func (b *builder) alignCollection(ctx context.Context, o *origin, c *collection) {
	for _, f := range c.root.fields {
		isUnique := f.name == "_id" || c.indexed[f.name] || c.complete && !f.repeats
		if _, isMixed := f.columnType(); !isUnique || isMixed || f.count() < c.root.count() || f.elements != nil || !isPath(f.name) {
			continue
		}
		place, other := o.Name+": "+c.name+"."+f.name, f.refersTo
		if other == nil {
			other = b.guess(ctx, b.likelyOwners(c.entity, f.name), place, f.values)
		}
		if other != nil && isAspect(c.noun, other) && b.align(c.entity, other, place) {
			c.key, c.keyBound = f, true
			return
		}
	}
}

// parties are the classes that an initial may stand for. Small numbers are keys of a city as well as of a customer.
var parties = strings.Fields("customer client user account member person employee player")

// likelyOwners returns the targets that a key such as cid, or the _id of customer_profiles, may hold the keys of.
func (b *builder) likelyOwners(e *entity, key string) (found []*target) {
	name := wordsOf(key).folded()
	for _, t := range b.offered {
		isInitial := slices.Contains(parties, t.noun.folded()) && name == t.noun.folded()[:1]+"id"
		isNamedAfter := name == "id" && len(e.noun) > 1 && e.noun[:len(e.noun)-1].singular().folded() == t.noun.folded()
		if t.source != e.source && slices.Contains(aspects, e.noun.last()) && (isInitial || isNamedAfter) {
			found = append(found, t)
		}
	}
	return found
}

func (b *builder) alignTable(o *origin, t *table) {
	for _, c := range t.Columns {
		key, other := []string{c.Name}, c.guessedTarget
		// What refers to the table by another key would lose its way.
		isFree := slices.Equal(t.identity, key) || !t.isReferred && other != nil && isAspect(t.noun, other)
		if other != nil && t.isKey(key) && isFree && b.align(t.entity, other, o.Name+": "+t.String()+"."+c.Name) {
			t.identity = key
			for _, sub := range o.tables {
				if sub.entity != nil && sub.top() == t {
					sub.used, sub.isAligned = t.used, true
				}
			}
			return
		}
	}
}

// align gives an entity the template of another, unless that would chain them.
func (b *builder) align(e *entity, other *target, place string) bool {
	if other.source == e.source || other.owner.isAligned || e.isAlignedWith {
		return false
	}
	e.stem, e.parts, e.used, e.isAligned, other.owner.isAlignedWith = other.owner.stem, other.owner.parts, other.owner.used, true, true
	b.note("%s is one-to-one with :%s in %s, so each :%s is that :%s and adds to its columns", place, other.name, other.source, e.name, other.name)
	return true
}

// isSelf reports whether a guessed reference would only lead from an instance to itself.
func (e *entity) isSelf(other *target, isKey bool) bool {
	return isKey && other != nil && other.owner.stem == e.stem
}

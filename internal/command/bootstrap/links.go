package bootstrap

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"
)

// No constraint crosses sources, and documents have none at all. A field is taken as a reference
// when its name points to an entity, and its values are keys of that entity.

const (
	// linkValues is how many values of a field are looked up, and linkShare how many of them must be found.
	linkValues = 100
	linkShare  = 0.75
	// lookTimeout bounds a look at the data, which a view or a foreign table can make slow.
	lookTimeout = 10 * time.Second
)

// A target is an entity whose template takes one value.
type target struct {
	*entity
	owner *entity // of the template
	key   string
	// count returns how many of some values are keys.
	count func(ctx context.Context, values []string) int
	// adopt, if set, makes key the one that the template is over. It fails if the template is bound to another.
	adopt func() bool
}

// commonKeys are names that many unrelated things have.
var commonKeys = []string{"id", "uuid", "key", "code", "name", "title", "type", "value", "number", "no", "nr", "year", "date", "version"}

func (b *builder) offer(t *target) {
	b.offered = append(b.offered, t)
	noun, key := t.noun.folded(), wordsOf(t.key).folded()
	spellings := []string{noun, noun + "id", noun + key}
	if !slices.Contains(commonKeys, key) {
		spellings = append(spellings, key)
	}
	slices.Sort(spellings)
	for _, name := range slices.Compact(spellings) {
		b.targets[name] = append(b.targets[name], t)
	}
}

// candidates returns the targets that a name, or an end of it such as that of billing_customer_id, points to.
// Those of the same source come first.
func (b *builder) candidates(from *entity, name words) []*target {
	for start := range name {
		found := slices.DeleteFunc(slices.Clone(b.targets[name[start:].singular().folded()]), func(t *target) bool { return t.entity == from && start == 0 })
		if len(found) > 0 {
			near := slices.DeleteFunc(slices.Clone(found), func(t *target) bool { return t.source != from.source })
			return append(near, slices.DeleteFunc(found, func(t *target) bool { return t.source == from.source })...)
		}
	}
	return nil
}

// guess returns the first candidate that has nearly all the values as keys.
func (b *builder) guess(ctx context.Context, candidates []*target, place string, values []string) *target {
	for _, t := range candidates {
		if len(values) == 0 {
			break
		}
		if found := t.count(ctx, values); float64(found) >= linkShare*float64(len(values)) && (t.adopt == nil || t.adopt()) {
			if !slices.Contains(b.record.Guesses, place) {
				b.note("%s is taken to refer to :%s in %s, where %d of %d sampled values are keys", place, t.name, t.source, found, len(values))
				b.record.Guesses = append(b.record.Guesses, place)
			}
			t.isReferred = true
			return t
		}
	}
	return nil
}

// guessMark follows the place of a guessed reference.
const guessMark = " (a guessed reference to :"

// An attribute is a column or a field that no foreign key covers.
type attribute struct {
	name                 words
	placeholder, literal string
	use
	refers *target // by a guess
}

// describeValue adds an attribute to a head. One called artist_id gives both :artistId and :artist.
func (b *builder) describeValue(head *description, e *entity, a attribute) {
	link := a.name.withoutKeySuffix()
	if a.refers == nil || len(link) < len(a.name) {
		head.add(b.addProperty(e, a.use, a.name), a.literal)
	}
	if a.refers != nil {
		if len(link) == 0 {
			link = a.refers.noun
		}
		u := use{isObject: true, place: a.place + guessMark + a.refers.name + ")"}
		head.add(b.addProperty(e, u, link), a.refers.owner.template(a.placeholder))
	}
}

// offerTable makes a table a target if one of its columns gives its IRI.
func (b *builder) offerTable(o *origin, t *table) {
	q := newQuery(o.database, t)
	if q.node(q.root); len(q.joined) > 0 || len(q.outputs) != 1 || q.outputs[0].column == "" {
		return
	}
	key := t.column(q.outputs[0].column)
	b.offer(&target{entity: t.entity, owner: t.top().entity, key: key.Name, count: func(ctx context.Context, values []string) int {
		compared, constants := o.database.asText(o.database.ident(key.Name)), []string{"NULL"}
		for _, value := range values {
			if key.Form != integerForm {
				constants = append(constants, o.database.literal(value))
			} else if n, err := strconv.ParseInt(value, 10, 64); err == nil && strconv.FormatInt(n, 10) == value {
				compared, constants = o.database.ident(key.Name), append(constants, value)
			}
		}
		return len(b.look(ctx, o, t, fmt.Sprintf("SELECT 1 FROM %s WHERE %s IN (%s)", t.From, compared, strings.Join(constants, ", "))))
	}})
}

func (b *builder) guessColumnLinks(ctx context.Context, o *origin) {
	for _, t := range o.tables {
		for _, c := range t.Columns {
			if t.entity == nil || t.refers(c.Name) {
				continue
			}
			candidates := b.candidates(t.entity, wordsOf(c.Name))
			// Tables of one database may well have keys of one name that are unrelated.
			if slices.Equal(t.identity, []string{c.Name}) {
				candidates = slices.DeleteFunc(candidates, func(other *target) bool { return other.source == o.Name })
			}
			if len(candidates) == 0 {
				continue
			}
			var values []string
			name := o.database.ident(c.Name)
			value := name
			if c.IsArray {
				value = "unnest(" + name + ")"
			}
			for _, row := range b.look(ctx, o, t, fmt.Sprintf("SELECT DISTINCT %s FROM (SELECT %s AS v FROM %s WHERE %s IS NOT NULL LIMIT %d) AS s WHERE v IS NOT NULL ORDER BY 1 LIMIT %d",
				o.database.asText("v"), value, t.From, name, 10*linkValues, linkValues)) {
				values = append(values, *row[0])
			}
			c.guessedTarget = b.guess(ctx, candidates, o.Name+": "+t.String()+"."+c.Name, values)
		}
	}
}

// look reads some of a table's data. If that fails, there is one guess less and a note.
func (b *builder) look(ctx context.Context, o *origin, t *table, sql string) [][]*string {
	ctx, cancel := context.WithTimeout(ctx, lookTimeout)
	defer cancel()
	rows, err := o.database.Select(ctx, sql)
	if err != nil {
		b.note("%s: the data of %s could not be sampled: %v", o.Name, t, err)
		return nil
	}
	return rows
}

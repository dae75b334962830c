package bootstrap

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

const (
	// clusterRows is how many rows are read to find the values of a column.
	clusterRows = 100_000
	// longestCategory keeps sentences from becoming classes.
	longestCategory = 40
)

// cluster adds a subclass for each value of a column that sorts the rows into a few groups.
func (b *builder) cluster(ctx context.Context, o *origin, t *table) {
	// Such a row's label depends on which other rows the body reads.
	if t.top().identity == nil && t.Kind != "table" {
		return
	}
	for _, c := range t.Columns {
		if !c.MayClassify || t.refers(c.Name) || c.guessedTarget != nil || t.isKey([]string{c.Name}) {
			continue
		}
		name := o.database.ident(c.Name)
		values := b.categories(ctx, o, t, name)
		if len(values) > 0 {
			b.note("%s: the %d values of %s.%s are subclasses of :%s", o.Name, len(values), t, c.Name, t.name)
		}
		for _, value := range values {
			class := b.addClass(o.Name, fmt.Sprintf("%s with %s = %s", t.place, c.Name, value), fmt.Sprintf("A :%s whose %s is %s.", t.name, c.Name, value),
				wordsOf(value).plus(t.noun...), wordsOf(value).plus(wordsOf(c.Name)...).plus(t.noun...))
			class.super = ":" + t.name
			q := newQuery(o.database, t)
			head := description{subject: q.node(q.root)}
			b.describeClass(&head, class)
			b.isUnwanted = t.isDeleted
			qualifier := ""
			if len(q.joined) > 0 {
				qualifier = q.root.alias + "."
			}
			q.where = qualifier + name + " = " + o.database.literal(value)
			b.addMapping(o, wordsOf(class.name), q.mapping(fmt.Sprintf("Clustering: the rows of %s with one value of %s.", t, c.Name), head.String()))
		}
	}
}

// categories returns the values of a column if there are few of them, and they repeat.
func (b *builder) categories(ctx context.Context, o *origin, t *table, column string) []string {
	rows := b.look(ctx, o, t, fmt.Sprintf("SELECT %s, count(*) FROM (SELECT %s AS v FROM %s WHERE %[2]s IS NOT NULL LIMIT %[4]d) AS s GROUP BY 1 LIMIT %d",
		o.database.asText("v"), column, t.From, clusterRows, b.Cluster+1))
	var values []string
	total := 0
	for _, row := range rows {
		count, _ := strconv.Atoi(*row[1])
		if total += count; strings.TrimSpace(*row[0]) != "" {
			values = append(values, *row[0])
		}
	}
	if len(rows) > b.Cluster || len(values) < 2 || total < 2*len(rows) ||
		slices.ContainsFunc(values, func(value string) bool { return len(value) > longestCategory }) {
		return nil
	}
	slices.Sort(values)
	return values
}

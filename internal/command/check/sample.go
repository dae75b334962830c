package check

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/gateway"
	"github.com/risgw/risgw/internal/gateway/prepare"
	"github.com/risgw/risgw/internal/model/sqlerr"
	"github.com/risgw/risgw/internal/syntax/pgsql/quote"
	"github.com/risgw/risgw/internal/syntax/sparql"
)

// sampled is how many rows are read of a body that has no schema to check against.
const sampled = 10_000

// sampleSources reads the first rows of each such body, since loading it does not touch its source.
func (c *checker) sampleSources(ctx context.Context) {
	for _, s := range c.config.Sources {
		mappings := slices.DeleteFunc(c.readable(), func(m config.Mapping) bool { return m.Source != s.Name || m.SQL != "" || m.Head == nil })
		if len(mappings) == 0 {
			continue
		}
		system, err := c.load(ctx, c.variant(mappings))
		for _, m := range mappings {
			own := system
			if err != nil { // it has been reported, and may concern only another mapping
				if own, _ = c.load(ctx, c.variant([]config.Mapping{m})); own == nil {
					continue
				}
			}
			if failure := c.sample(ctx, own, &m); failure != nil && sqlerr.From(failure).Code == sqlerr.FDWUnableToConnect {
				c.failAt(s.At, "", failure)
				break
			} else if failure != nil {
				c.failAt(m.BodyAt, fmt.Sprintf("mapping %q cannot be read: ", m.Name), failure)
			}
		}
	}
}

func (c *checker) sample(ctx context.Context, system *gateway.System, m *config.Mapping) error {
	v, err := viewOf(ctx, system, m.Name, sampled)
	if err != nil {
		return err
	}
	counts := []string{"count(*)"}
	for _, column := range v.Columns {
		counts = append(counts, "count("+quote.Ident(column.Name)+")")
	}
	rows, warnings, err := selectRows(ctx, system, func(views []string) string {
		return fmt.Sprintf("SELECT %s FROM (SELECT * FROM %s AS m LIMIT %d) AS s", strings.Join(counts, ", "), views[0], sampled)
	}, v)
	if err != nil {
		return err
	}
	for _, warning := range warnings {
		c.warn(&config.Fault{At: m.BodyAt, Cause: warning.Message, Hint: warning.Hint})
	}
	total := *rows[0][0]
	if total == "0" {
		c.warn(m.BodyAt.Faultf("the body of mapping %q has no rows", m.Name).
			WithHint("Check its spelling: a collection, an array or a key that does not exist reads as empty."))
		return nil
	}
	for i, column := range v.Columns {
		at := m.BodyAt
		if listed := slices.IndexFunc(m.Columns, func(c config.Column) bool { return c.Name == column.Name }); listed >= 0 {
			at = m.Columns[listed].At
		}
		if *rows[0][i+1] == "0" {
			c.warn(at.Faultf("the column {%s} of mapping %q is NULL in all %s rows that were read", column.Name, m.Name, total).
				WithHint("Check its path and its type: a field that does not exist, or does not fit, reads as NULL."))
		}
	}
	return nil
}

// checkViews passes on what compiling each view has to say, such as that nothing matches a pattern.
func (c *checker) checkViews(ctx context.Context, system *gateway.System) {
	for _, view := range c.config.Views {
		if view.Query == "" {
			continue
		}
		relation, err := system.Relation(ctx, prepare.Request{SPARQL: view.Query})
		if err != nil {
			c.failAt(view.At, "view "+view.Name+": ", err)
			continue
		}
		for _, notice := range relation.Notices {
			at := view.At
			line, _ := sparql.LineColumn(view.Query, max(notice.Position, 1))
			at.Line += line - 1
			c.warn(&config.Fault{At: at, Cause: "view " + view.Name + ": " + notice.Message, Hint: notice.Hint})
		}
	}
}

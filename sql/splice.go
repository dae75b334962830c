package sql

import (
	"slices"

	"github.com/risgw/risgw/internal/syntax/pgsql"
)

// Spliced is a statement with other SQL in some places.
type Spliced struct {
	Text string

	edited    pgsql.Edited
	statement *Statement
}

// Splice returns the whole statement with each of Relations replaced by a parenthesised query.
// That query has the relation's columns under their own names, and names no table without its schema.
func (q *Query) Splice(relations []string) Spliced { return q.splice(relations, nil) }

// splice makes further edits too, which win over any that start in the same place.
func (q *Query) splice(relations []string, further []pgsql.Edit) Spliced {
	edits := slices.Concat(further, q.edits)
	for i, r := range q.Relations {
		edits = append(edits, q.core.script.Replace(r.from, r.to, " "+r.before+relations[i]+r.after+" "))
	}
	if q.core.standsFor > 0 && q.statement != q.core {
		return q.statement.WithInner(q.core.spliced(edits).Text)
	}
	return q.statement.spliced(edits)
}

func (s *Statement) spliced(edits []pgsql.Edit) Spliced {
	edited := s.script.Apply(s.from, s.to, edits)
	return Spliced{Text: edited.Text, edited: edited, statement: s}
}

// Position returns the position in the client's text of a position in Text. Anything
// that was spliced in is at the start of what it replaced. It keeps 0, which means none.
func (s Spliced) Position(position int) int {
	if position <= 0 || s.statement == nil {
		return 0
	}
	return s.statement.position(s.edited.Origin(pgsql.Offset(s.Text, position)))
}

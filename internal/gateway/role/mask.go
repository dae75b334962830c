package role

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/model/sqlerr"
	"github.com/risgw/risgw/internal/syntax/mapping"
	"github.com/risgw/risgw/sparql2sql/plan"
)

// mask points the body's masked columns at a further table, which stands for the masks.
// That table has no key, no foreign key and no column that is never NULL.
func (a *applier) mask(ctx context.Context, m *config.Mapping, body *schema.Body, grant *config.Grant, rows *formula) {
	unmasked := *body
	masks, replaced := &schema.Table{Name: "masks"}, map[string]int{}
	for i := range grant.Masks {
		mask := &grant.Masks[i]
		column, err := findColumn(&unmasked, mask.Column)
		if err != nil && sqlerr.From(err).Code == sqlerr.UndefinedColumn && strings.Contains(grant.Pattern, "*") {
			continue // a pattern masks the column wherever there is one
		}
		a.maskIsUsed[mask] = true
		var f *formula
		if err == nil {
			f, err = a.replacement(ctx, m, &unmasked, column, mask.Text)
		}
		if err != nil {
			a.fail(mask.At, m, "column "+mask.Column, err)
			continue
		}
		a.note(f, m, body)
		if rows != nil && f.mayRaise {
			f = f.onlyWhere(rows)
		}
		replaced[column.Name] = len(masks.Columns)
		masks.Columns = append(masks.Columns, schema.Column{Name: column.Name, Type: f.expr.Type()})
		masks.Computed = append(masks.Computed, f.snippet())
	}
	if len(replaced) == 0 {
		return
	}
	body.Columns, body.Shown = redirect(m, body.Columns, replaced, len(body.Tables)), redirect(m, body.Shown, replaced, len(body.Tables))
	body.Tables = append(slices.Clip(body.Tables), a.shared(masks))
}

// redirect also replaces the hidden columns in which a SPARQL body has the parts of a variable's term.
func redirect(m *config.Mapping, outputs []schema.Output, replaced map[string]int, table int) []schema.Output {
	outputs = slices.Clone(outputs)
	for i, output := range outputs {
		name := output.Name
		if m.SPARQL != "" {
			name, _, _ = strings.Cut(name, " ")
		}
		if column, ok := replaced[name]; ok {
			outputs[i].Ref = schema.Ref{Table: table, Column: column}
		}
	}
	return outputs
}

// shared returns the one table of all that have the same masks.
func (a *applier) shared(masks *schema.Table) *schema.Table {
	key := ""
	for i, s := range masks.Computed {
		key += fmt.Sprintf("%q %q %v;", masks.Columns[i].Name, s.Parts, s.Refs)
	}
	if a.computed[key] == nil {
		a.computed[key] = masks
	}
	return a.computed[key]
}

// replacement returns a mask's formula. It has the column's type, so that all users' tables have the same columns.
func (a *applier) replacement(ctx context.Context, m *config.Mapping, body *schema.Body, column schema.Output, text string) (*formula, error) {
	wanted := body.Column(column.Ref).Type
	f, err := a.value(ctx, text, body, wanted)
	switch {
	case err != nil:
		return nil, err
	case m.SPARQL != "" && !plan.IsNull(f.expr):
		return nil, sqlerr.New(sqlerr.FeatureNotSupported, "a variable of a SPARQL body holds terms of any kind, and can only be masked with null")
	case f.expr.Type() != wanted && isLiteral(m.Head, column.Name):
		return nil, sqlerr.New(sqlerr.DatatypeMismatch, "the mask is of type %s, and the column of type %s", f.expr.Type(), wanted).
			WithHint("Cast it, or write null. Only a column that the head uses in templates alone may change its type.")
	}
	return f, nil
}

// isLiteral reports whether a head may make a literal of a column's own type.
func isLiteral(head []mapping.Quad, column string) bool {
	return slices.ContainsFunc(head, func(q mapping.Quad) bool {
		if q.O.Kind != mapping.LiteralColumn {
			return false
		}
		name, _ := mapping.Unquote(q.O.Columns[0][strings.LastIndexByte(q.O.Columns[0], '.')+1:])
		return strings.EqualFold(name, column) || strings.EqualFold(q.O.Columns[0], column)
	})
}

// checkMasksAreUsed reports a pattern's mask for a column that none of its mappings has, which is likely a slip of the pen.
func (a *applier) checkMasksAreUsed(entry *config.Role, mappings []config.Mapping, bodies []*schema.Body) {
	for i := range entry.Grants {
		grant := &entry.Grants[i]
		for k := range grant.Masks {
			mask := &grant.Masks[k]
			isKnown := a.maskIsUsed[mask] || !strings.Contains(grant.Pattern, "*")
			for n := 0; n < len(mappings) && !isKnown; n++ {
				if grant.Matches(mappings[n].Name) {
					_, err := findColumn(bodies[n], mask.Column)
					isKnown = err == nil || bodies[n].Unavailable != nil
				}
			}
			if !isKnown {
				a.faults = append(a.faults, mask.At.Faultf("role %q: no mapping that %q matches has a column %q", a.Name, grant.Pattern, mask.Column).
					WithHint("Correct the name, or remove the mask."))
			}
		}
	}
}

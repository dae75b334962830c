package console

import (
	"context"
	"fmt"
	"regexp"
	"slices"

	"github.com/risgw/risgw/internal/syntax/pgsql/quote"
	"github.com/risgw/risgw/rewrite"
)

// Why says why an answer has no rows.
type Why struct {
	// Reasons follow from the mappings and the ontology, whatever the sources hold.
	Reasons []string `json:"reasons,omitempty"`
	Verdict string   `json:"verdict,omitempty"`
}

// WhyEmpty says why a pattern of the relation has no solution, or nothing. The table of
// a class or a property is read by patterns that its user never wrote, so they are not quoted.
func (c Compilation) WhyEmpty(pattern int) string {
	reason := c.Rewritings[pattern].WhyEmpty
	switch {
	case reason == "" || c.Table == "":
		return reason
	case c.Schema == "public":
		return fmt.Sprintf("in the view %s, %s", c.Table, reason)
	case pattern == 0:
		return fmt.Sprintf("no mapping or fact gives a row to %s.%s", c.Schema, c.Table)
	}
	return ""
}

// Foresee returns what the mappings prove about a query having no rows, which is often nothing. It reads no source.
func (c Client) Foresee(q Query) (Why, error) {
	if !c.MayLookBeneath() {
		return Why{}, nil
	}
	compiled, err := c.compile(q)
	if !slices.ContainsFunc(compiled, Compilation.hasNoSolution) {
		return Why{}, err
	}
	return proof(q, compiled), err
}

// hasNoSolution is false if only some patterns have none, since those may be optional, or one of several ways to match.
func (c Compilation) hasNoSolution() bool {
	return !slices.ContainsFunc(c.Rewritings, func(r *rewrite.Rewriting) bool { return len(r.Branches) > 0 }) && len(c.Rewritings) > 0
}

func (c Client) compile(q Query) ([]Compilation, error) {
	system, err := c.System()
	if err != nil {
		return nil, err
	}
	return c.Compile(system, q)
}

func proof(q Query, compiled []Compilation) Why {
	var why Why
	patterns := 0
	for _, relation := range compiled {
		if relation.Schema == "class" {
			patterns++ // the others only fill its columns
		} else {
			patterns += len(relation.Rewritings)
		}
		for i := range relation.Rewritings {
			if reason := relation.WhyEmpty(i); reason != "" && !slices.Contains(why.Reasons, reason) {
				why.Reasons = append(why.Reasons, reason)
			}
		}
	}
	switch {
	case why.Reasons == nil:
	case patterns == 1 && len(compiled) == 1:
		why.Verdict = "This follows from the mappings and the ontology, whatever the sources hold."
	case q.Language == SQL:
		why.Verdict = "That part has no rows, whatever the sources hold. If the statement can do without it, look for the cause in the data or in a filter."
	default:
		why.Verdict = "A pattern like that has no solution, whatever the sources hold. If it is optional or negated, look for the cause in the data or in a filter."
	}
	return why
}

// Diagnose explains a query that has returned no rows. Where the mappings do not, it asks each of its tables for one row.
func (c Client) Diagnose(ctx context.Context, q Query) (Why, error) {
	compiled, err := c.compile(q)
	if err != nil || len(compiled) == 0 {
		return Why{}, err
	}
	readsSPARQL := slices.ContainsFunc(compiled, func(relation Compilation) bool { return relation.Table == "" })
	switch why := proof(q, compiled); {
	case !c.MayLookBeneath() && readsSPARQL:
		return Why{}, nil
	case !c.MayLookBeneath():
	case why.Reasons != nil:
		return why, nil
	case readsSPARQL:
		return Why{Verdict: "The mappings cover every pattern, so the cause is in the data or in a filter."}, nil
	}
	for _, table := range compiled {
		first, err := c.Read(ctx, Query{Language: SQL, Text: "SELECT * FROM " + table.Schema + "." + quote.Ident(table.Table) + " LIMIT 1"}, 1)
		if err != nil {
			return Why{}, err
		}
		if len(first.Rows) == 0 {
			return Why{Verdict: fmt.Sprintf("%s.%s has no rows at present.", table.Schema, table.Table)}, nil
		}
	}
	if len(compiled) == 1 && filters.MatchString(q.Text) && !dropsOtherwise.MatchString(q.Text) {
		return Why{Verdict: fmt.Sprintf("The filter matched nothing: %s.%s does have rows.", compiled[0].Schema, compiled[0].Table)}, nil
	}
	return Why{Verdict: "Each table has rows, so the statement's own filters, joins or limits left none."}, nil
}

// These only choose between two wordings.
var (
	filters        = regexp.MustCompile(`(?i)\b(where|having)\b`)
	dropsOtherwise = regexp.MustCompile(`(?i)\b(join|offset|except|intersect|unnest|(limit|first|next)\s+0)\b`)
)

package console

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/risgw/risgw/internal/model/algebra"
	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/model/sqlerr"
	"github.com/risgw/risgw/internal/syntax/pgsql/quote"
	"github.com/risgw/risgw/internal/syntax/rdfsyntax/scan"
)

const (
	mostOrigins  = 100
	mostSubjects = 5
	mostTriples  = 4
)

// Cell is a value in a row that a query has returned.
type Cell struct {
	Query   Query    `json:"query"`
	Columns []Column `json:"columns"`
	Row     Row      `json:"row"`
	Column  int      `json:"column"`
}

// Lineage says where a value comes from.
type Lineage struct {
	Origins []Origin `json:"origins"`
	Note    string   `json:"note,omitempty"`
}

// Origin is a row of ris_lineage, with its subject.
type Origin struct {
	Subject  string   `json:"subject"`
	Property string   `json:"property"`
	Value    string   `json:"value"`
	Mapping  string   `json:"mapping"`
	Source   string   `json:"source"`
	RowKey   string   `json:"rowKey"`
	Axioms   []string `json:"axioms"`
}

// Trace finds the triples that give a cell its value, by the patterns that bind its column.
// An IRI that is the object of none is traced as a subject.
func (c Client) Trace(ctx context.Context, cell Cell) (Lineage, error) {
	if len(cell.Row) != len(cell.Columns) || cell.Column < 0 || cell.Column >= len(cell.Row) || cell.Row[cell.Column] == nil {
		return Lineage{}, sqlerr.New(sqlerr.ProtocolViolation, "the row has no such value")
	}
	triples, err := c.triplesOf(cell)
	if err != nil {
		return Lineage{}, err
	}
	l := Lineage{Origins: []Origin{}}
	for _, t := range triples {
		if err := c.traceTriple(ctx, cell, t, &l); err != nil {
			return Lineage{}, err
		}
	}
	if value := *cell.Row[cell.Column]; len(l.Origins) == 0 && scan.IsAbsoluteIRI(value) {
		l.Note = "This is what is known of the IRI."
		if err := c.addOrigins(ctx, &l, value, "", nil); err != nil {
			return Lineage{}, err
		}
	}
	switch {
	case len(l.Origins) > 0:
	case len(triples) > 0:
		l.Note = "No triple of the default graph with an IRI as its subject has this value now. It may be computed, or the source may have changed."
	default:
		l.Note = "This column is not a property's value under its own name. It is computed, renamed, or read from a mapping's table."
	}
	return l, nil
}

// triplesOf returns the patterns whose property is known, and whose object is the variable of a cell's column.
func (c Client) triplesOf(cell Cell) ([]algebra.Triple, error) {
	compiled, err := c.compile(cell.Query)
	var found []algebra.Triple
	for _, relation := range compiled {
		for _, rewriting := range relation.Rewritings {
			for _, t := range rewriting.Triples() {
				isKnown := slices.ContainsFunc(found, func(other algebra.Triple) bool { return other.P.Term == t.P.Term && other.S.Var == t.S.Var })
				if t.O.Var == cell.Columns[cell.Column].Name && t.P.Term.Kind == rdf.KindIRI && !isKnown && len(found) < mostTriples {
					found = append(found, t)
				}
			}
		}
	}
	return found, err
}

// subject returns the IRI that the row gives to a triple's subject, or nothing.
func (cell Cell) subject(t algebra.Triple) string {
	if t.S.Term.Kind == rdf.KindIRI {
		return t.S.Term.Value
	}
	i := slices.IndexFunc(cell.Columns, func(column Column) bool { return column.Name == t.S.Var })
	if i < 0 || cell.Row[i] == nil || !scan.IsAbsoluteIRI(*cell.Row[i]) {
		return ""
	}
	return *cell.Row[i]
}

func (c Client) traceTriple(ctx context.Context, cell Cell, t algebra.Triple, l *Lineage) error {
	subject := cell.subject(t)
	if strings.HasSuffix(cell.Columns[cell.Column].Type, "[]") { // all of the subject's values
		if subject == "" {
			return nil
		}
		return c.addOrigins(ctx, l, subject, t.P.Term.Value, nil)
	}
	holders, err := c.holders(ctx, t.P.Term, *cell.Row[cell.Column], subject)
	if err != nil {
		return err
	}
	if subject == "" && (len(holders.Rows) > 1 || holders.IsCut) {
		l.Note = "The row does not name the value's subject, and several have this value. Select the subject too to see just one."
	}
	for _, holder := range holders.Rows {
		if err := c.addOrigins(ctx, l, *holder[0], t.P.Term.Value, holder[1]); err != nil {
			return err
		}
	}
	return nil
}

// holders returns subjects that have a value for a property, each with the value's lexical form. The value is as a column shows it.
func (c Client) holders(ctx context.Context, property rdf.Term, value, subject string) (Start, error) {
	pairs := Query{Language: SPARQL, Text: fmt.Sprintf("SELECT ?s ?o (STR(?o) AS ?lexical) { ?s %s ?o FILTER isIRI(?s) }", property)}
	text := "SELECT s, lexical FROM (" + pairs.statement("").sql + ") AS pairs WHERE lexical IS NOT NULL AND o = " + quote.Literal(value)
	if subject != "" {
		text += " AND s = " + quote.Literal(subject)
	}
	holders, err := c.Read(ctx, Query{Language: SQL, Text: fmt.Sprint(text, " LIMIT ", mostSubjects+1)}, mostSubjects)
	if err != nil && strings.HasPrefix(MessageOf(err).Code, "22") { // the value is not even of the property's type
		return Start{}, nil
	}
	return holders, withoutPosition(err)
}

// addOrigins adds those of a subject's values: of one property unless that is empty, and of one value unless that is nil.
func (c Client) addOrigins(ctx context.Context, l *Lineage, subject, property string, value *string) error {
	args := quote.Literal("<" + subject + ">")
	if property != "" {
		args += ", " + quote.Literal("<"+property+">")
	}
	text := "SELECT property, value, mapping, source, row_key, axioms FROM ris_lineage(" + args + ")"
	if value != nil {
		text += " WHERE value = " + quote.Literal(*value)
	}
	start, err := c.Read(ctx, Query{Language: SQL, Text: text + " ORDER BY axioms IS NOT NULL, 1, 2, 3"}, mostOrigins)
	for _, row := range start.Rows {
		field := func(i int) string {
			if row[i] == nil {
				return ""
			}
			return *row[i]
		}
		axioms := strings.FieldsFunc(field(5), func(r rune) bool { return r == '\n' })
		l.Origins = append(l.Origins, Origin{subject, field(0), field(1), field(2), field(3), field(4), axioms})
	}
	if start.IsCut {
		l.Note = strings.TrimSpace(l.Note + " These are the first origins; ris_lineage returns them all.")
	}
	return withoutPosition(err)
}

// withoutPosition is for the error of a statement that the user did not write.
func withoutPosition(err error) error {
	if err == nil {
		return nil
	}
	m := *MessageOf(err)
	m.Position = 0
	return &m
}

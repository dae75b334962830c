package sparql

import (
	"fmt"
	"slices"
	"strings"
	"unicode"

	"github.com/risgw/risgw/internal/model/algebra"
	"github.com/risgw/risgw/internal/model/rdf"
)

// Print writes a SELECT query that has the same solutions as q.Select, with every IRI in full.
// Without variables to return, it returns one that is never bound.
func Print(q *algebra.Query) string {
	w := &printer{hidden: map[string]int{}, mark: "_"}
	// Hidden variables need names that the query does not use.
	for plain := (&printer{hidden: map[string]int{}}).selection(q.Select, nil); strings.Contains(plain, "?"+w.mark); {
		w.mark += "_"
	}
	text := w.selection(q.Select, q.Dataset)
	if q.Base != "" {
		return "BASE " + rdf.IRI(q.Base).String() + " " + text
	}
	return text
}

type printer struct {
	hidden map[string]int
	mark   string // starts the name of a hidden variable
}

func (w *printer) variable(name string) string {
	if !algebra.IsHidden(name) {
		return "?" + name
	}
	if w.hidden[name] == 0 {
		w.hidden[name] = len(w.hidden) + 1
	}
	return fmt.Sprint("?", w.mark, w.hidden[name])
}

func (w *printer) node(n algebra.Node) string {
	if n.IsVar() {
		return w.variable(n.Var)
	}
	return term(n.Term)
}

// typedString is the datatype of a TypedString. No IRI has a space.
const typedString = "typed " + rdf.XSDString

// TypedString returns a term that Print writes as a string with its datatype, for stores that tell that from one without.
func TypedString(text string) rdf.Term { return rdf.Literal(text, typedString) }

// term keeps a backslash apart from a "u" after it, since some servers read escapes before strings.
func term(t rdf.Term) string {
	if t.IsZero() {
		return "UNDEF"
	}
	if t.Datatype == typedString {
		return term(rdf.String(t.Value)) + "^^" + rdf.IRI(rdf.XSDString).String()
	}
	return strings.NewReplacer(`\\u`, `\\\u0075`, `\\U`, `\\\u0055`, `\\`, `\\`).Replace(t.String())
}

func joined[T any](items []T, separator string, text func(T) string) string {
	texts := make([]string, len(items))
	for i, item := range items {
		texts[i] = text(item)
	}
	return strings.Join(texts, separator)
}

func (w *printer) projection(names []string) string {
	if len(names) == 0 {
		return w.variable(".")
	}
	return joined(names, " ", w.variable)
}

func (w *printer) selection(s *algebra.Select, dataset *algebra.Dataset) string {
	text := "SELECT "
	if s.Distinct {
		text += "DISTINCT "
	}
	if text += w.projection(s.Vars); dataset != nil {
		text += joined(dataset.Default, "", func(graph rdf.Term) string { return " FROM " + graph.String() })
		text += joined(dataset.Named, "", func(graph rdf.Term) string { return " FROM NAMED " + graph.String() })
	}
	if text += " WHERE " + w.group(s.Input); len(s.Order) > 0 {
		text += " ORDER BY " + joined(s.Order, " ", func(key algebra.OrderKey) string {
			if key.Descending {
				return "DESC(" + w.expr(key.Expr) + ")"
			}
			return "ASC(" + w.expr(key.Expr) + ")"
		})
	}
	if s.Limit != algebra.NoLimit {
		text += fmt.Sprint(" LIMIT ", s.Limit)
	}
	if s.Offset > 0 {
		text += fmt.Sprint(" OFFSET ", s.Offset)
	}
	return text
}

func (w *printer) group(pattern algebra.Pattern) string {
	switch p := pattern.(type) {
	case *algebra.Filter:
		return "{ " + w.parts(p.Input) + " FILTER(" + w.expr(p.Cond) + ") }"
	case *algebra.Select:
		return "{ " + w.selection(p, nil) + " }"
	case *algebra.Group:
		return "{ " + w.grouping(p) + " }"
	}
	return "{ " + w.parts(pattern) + " }"
}

// parts writes the start of a group, to which more parts may be added.
func (w *printer) parts(pattern algebra.Pattern) string {
	switch p := pattern.(type) {
	case *algebra.Join:
		return w.parts(p.Left) + " " + w.part(p.Right)
	case *algebra.LeftJoin:
		text := w.parts(p.Left) + " OPTIONAL { " + w.parts(p.Right)
		if p.Cond != nil {
			text += " FILTER(" + w.expr(p.Cond) + ")"
		}
		return text + " }"
	case *algebra.Minus:
		return w.parts(p.Left) + " MINUS " + w.group(p.Right)
	case *algebra.Extend:
		return w.parts(p.Input) + " BIND(" + w.expr(p.Expr) + " AS " + w.variable(p.Var) + ")"
	}
	return w.part(pattern)
}

// part writes a pattern so that it is joined to whatever stands before it in a group.
func (w *printer) part(pattern algebra.Pattern) string {
	switch p := pattern.(type) {
	case *algebra.BGP:
		return joined(p.Triples, " ", func(t algebra.Triple) string { return joined([]algebra.Node{t.S, t.P, t.O}, " ", w.node) + " ." })
	case *algebra.Path:
		return w.node(p.S) + " " + pathText(p.Path) + " " + w.node(p.O) + " ."
	case *algebra.Union:
		return joined(p.Branches, " UNION ", w.group)
	case *algebra.Graph:
		return "GRAPH " + w.node(p.Name) + " " + w.group(p.Input)
	case *algebra.Values:
		rows := joined(p.Rows, " ", func(row []rdf.Term) string { return "(" + joined(row, " ", term) + ")" })
		return "VALUES (" + joined(p.Vars, " ", w.variable) + ") { " + rows + " }"
	case *algebra.Service:
		if p.Silent {
			return "SERVICE SILENT " + w.node(p.Endpoint) + " " + w.group(p.Input)
		}
		return "SERVICE " + w.node(p.Endpoint) + " " + w.group(p.Input)
	}
	return w.group(pattern)
}

func (w *printer) grouping(g *algebra.Group) string {
	input, items := g.Input, []string{joined(g.Keys, " ", w.variable)}
	for _, a := range g.Aggregates {
		argument := "*"
		if a.Arg != nil {
			argument = w.expr(a.Arg)
		} else if a.Distinct {
			// Blank nodes and steps of paths, which are written as variables, must not tell solutions apart.
			unseen := func(name string) bool { return algebra.IsHidden(name) && !slices.Contains(g.Keys, name) }
			input = &algebra.Select{Input: g.Input, Vars: slices.DeleteFunc(algebra.Variables(g.Input), unseen), Limit: algebra.NoLimit}
		}
		if a.Distinct {
			argument = "DISTINCT " + argument
		}
		if a.Func == "GROUP_CONCAT" {
			argument += "; SEPARATOR=" + term(rdf.String(a.Separator))
		}
		items = append(items, fmt.Sprintf("(%s(%s) AS %s)", a.Func, argument, w.variable(a.Var)))
	}
	text := "SELECT " + strings.TrimSpace(strings.Join(items, " ")) + " WHERE " + w.group(input)
	if len(g.Keys) > 0 {
		text += " GROUP BY " + items[0]
	}
	return text
}

func (w *printer) expr(expr algebra.Expr) string {
	switch e := expr.(type) {
	case algebra.Node:
		return w.node(e)
	case *algebra.Exists:
		return "EXISTS " + w.group(e.Pattern)
	}
	call := expr.(*algebra.Call)
	switch name := call.Func; {
	case name == "IN":
		return "(" + w.expr(call.Args[0]) + " IN (" + joined(call.Args[1:], ", ", w.expr) + "))"
	case name == "!" || name == "u+" || name == "u-":
		return "(" + strings.TrimPrefix(name, "u") + w.expr(call.Args[0]) + ")"
	case slices.Contains([]string{"||", "&&", "=", "!=", "<", "<=", ">", ">=", "+", "-", "*", "/"}, name):
		return "(" + joined(call.Args, " "+name+" ", w.expr) + ")"
	case strings.ContainsFunc(name, func(r rune) bool { return !unicode.IsUpper(r) && !isDigit(r) && r != '_' }):
		return rdf.IRI(name).String() + "(" + joined(call.Args, ", ", w.expr) + ")"
	default:
		return name + "(" + joined(call.Args, ", ", w.expr) + ")"
	}
}

func pathText(p algebra.PathExpr) string {
	switch p.Op {
	case algebra.PathLink:
		return p.IRIs[0].String()
	case algebra.PathNegated:
		return "(!(" + joined(p.IRIs, "|", rdf.Term.String) + "))"
	case algebra.PathInverse:
		return "(^" + pathText(p.Args[0]) + ")"
	case algebra.PathSequence:
		return "(" + joined(p.Args, "/", pathText) + ")"
	case algebra.PathAlternative:
		return "(" + joined(p.Args, "|", pathText) + ")"
	default:
		return "(" + pathText(p.Args[0]) + map[algebra.PathOp]string{algebra.PathZeroOrMore: "*", algebra.PathOneOrMore: "+", algebra.PathZeroOrOne: "?"}[p.Op] + ")"
	}
}

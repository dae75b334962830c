package sparql_test

import (
	"fmt"
	"strings"

	"github.com/risgw/risgw/internal/model/algebra"
	"github.com/risgw/risgw/internal/model/rdf"
)

var prefixes = rdf.Prefixes{"": "http://example.org/", "rdf": rdf.RDF, "xsd": rdf.XSD}

var pathNames = map[algebra.PathOp]string{
	algebra.PathInverse: "^", algebra.PathSequence: "/", algebra.PathAlternative: "|", algebra.PathNegated: "!",
	algebra.PathZeroOrMore: "*", algebra.PathOneOrMore: "+", algebra.PathZeroOrOne: "?",
}

// list writes its non-empty parts in brackets.
func list(parts ...any) string { return "(" + each(parts) + ")" }

func each[T any](items []T) string {
	var words []string
	for _, item := range items {
		if word := format(item); word != "" {
			words = append(words, word)
		}
	}
	return strings.Join(words, " ")
}

func when(condition bool, text string) string {
	if condition {
		return text
	}
	return ""
}

// format writes any part of the algebra as an s-expression.
func format(part any) string {
	switch p := part.(type) {
	case nil:
		return ""
	case string:
		return p
	case rdf.Term:
		if p.Datatype == rdf.XSDInteger {
			return p.Value
		}
		return prefixes.Abbreviate(p) + when(p.IsZero(), "UNDEF")
	case []rdf.Term:
		return list(each(p))
	case algebra.Node:
		return when(p.IsVar(), "?"+p.Var) + when(!p.IsVar(), format(p.Term))
	case algebra.Triple:
		return "[" + each([]any{p.S, p.P, p.O}) + "]"
	case algebra.PathExpr:
		if p.Op == algebra.PathLink {
			return each(p.IRIs)
		}
		return list(pathNames[p.Op], each(p.IRIs), each(p.Args))
	case *algebra.Call:
		return list(p.Func, each(p.Args))
	case *algebra.Exists:
		return list("exists", p.Pattern)
	case algebra.Aggregate:
		return list(p.Var, p.Func, when(p.Distinct, "distinct"), p.Arg, when(p.Separator != "", fmt.Sprintf("%q", p.Separator)))
	case algebra.OrderKey:
		return list(when(p.Descending, "desc")+when(!p.Descending, "asc"), p.Expr)
	}
	return formatPattern(part.(algebra.Pattern))
}

func formatPattern(pattern algebra.Pattern) string {
	switch p := pattern.(type) {
	case *algebra.BGP:
		return "{" + each(p.Triples) + "}"
	case *algebra.Path:
		return list("path", p.S, p.Path, p.O)
	case *algebra.Join:
		return list("join", p.Left, p.Right)
	case *algebra.LeftJoin:
		return list("leftjoin", p.Left, p.Right, p.Cond)
	case *algebra.Union:
		return list("union", each(p.Branches))
	case *algebra.Minus:
		return list("minus", p.Left, p.Right)
	case *algebra.Filter:
		return list("filter", p.Input, p.Cond)
	case *algebra.Extend:
		return list("extend", p.Input, p.Var, p.Expr)
	case *algebra.Graph:
		return list("graph", p.Name, p.Input)
	case *algebra.Values:
		return list("values", each(p.Vars), each(p.Rows))
	case *algebra.Service:
		return list("service", when(p.Silent, "silent"), p.Endpoint, p.Input)
	case *algebra.Group:
		return list("group", p.Input, each(p.Keys), each(p.Aggregates))
	case *algebra.Select:
		return list("select", when(p.Distinct, "distinct"), each(p.Vars), p.Input, each(p.Order),
			when(p.Offset != 0, fmt.Sprint("offset ", p.Offset)), when(p.Limit != algebra.NoLimit, fmt.Sprint("limit ", p.Limit)))
	}
	panic(fmt.Sprintf("a %T is no pattern", pattern))
}

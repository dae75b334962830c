package oracle

import (
	"cmp"
	"slices"
	"strconv"

	"github.com/risgw/risgw/internal/model/algebra"
	"github.com/risgw/risgw/internal/model/rdf"
)

// The truth values. An error is the zero term.
var (
	yes    = truth(true)
	no     = truth(false)
	failed rdf.Term
)

func truth(b bool) rdf.Term { return rdf.Literal(strconv.FormatBool(b), rdf.XSDBoolean) }

// value knows only strings and integers as data, and only truth values as conditions.
func (e *evaluation) value(expr algebra.Expr, s solution, sc scope) rdf.Term {
	switch x := expr.(type) {
	case algebra.Node:
		return cmp.Or(x.Term, s[x.Var], sc.outer[x.Var])
	case *algebra.Exists:
		sc.outer = merge(sc.outer, s)
		return truth(e.err == nil && len(e.pattern(x.Pattern, sc)) > 0)
	case *algebra.Call:
		args := make([]rdf.Term, len(x.Args))
		for i, arg := range x.Args {
			args[i] = e.value(arg, s, sc)
		}
		return e.call(x.Func, args)
	}
	return failed
}

func (e *evaluation) call(name string, args []rdf.Term) rdf.Term {
	switch name {
	case "BOUND":
		return truth(args[0] != failed)
	case "COALESCE":
		return cmp.Or(args...)
	case "&&":
		return connect(args, no, yes)
	case "||":
		return connect(args, yes, no)
	case "IF":
		return map[rdf.Term]rdf.Term{yes: args[1], no: args[2]}[args[0]]
	case "IN":
		var tests []rdf.Term
		for _, option := range args[1:] {
			tests = append(tests, e.call("=", []rdf.Term{args[0], option}))
		}
		return connect(tests, yes, no)
	}
	if slices.Contains(args, failed) {
		return failed
	}
	switch name {
	case "!":
		return truth(args[0] == no)
	case "=", "SAMETERM":
		return truth(args[0] == args[1])
	case "!=":
		return truth(args[0] != args[1])
	case "<":
		return less(args[0], args[1])
	case "ISIRI":
		return truth(args[0].Kind == rdf.KindIRI)
	case "ISBLANK":
		return truth(args[0].Kind == rdf.KindBlank)
	case "ISLITERAL":
		return truth(args[0].Kind == rdf.KindLiteral)
	case "STR":
		if args[0].Kind != rdf.KindBlank {
			return rdf.String(args[0].Value)
		}
	default:
		e.unknown(name)
	}
	return failed
}

func connect(args []rdf.Term, decisive, neutral rdf.Term) rdf.Term {
	switch {
	case slices.Contains(args, decisive):
		return decisive
	case slices.Contains(args, failed):
		return failed
	}
	return neutral
}

func less(a, b rdf.Term) rdf.Term {
	switch {
	case a.Datatype == rdf.XSDString && b.Datatype == rdf.XSDString:
		return truth(a.Value < b.Value)
	case a.Datatype == rdf.XSDInteger && b.Datatype == rdf.XSDInteger:
		x, _ := strconv.Atoi(a.Value)
		y, _ := strconv.Atoi(b.Value)
		return truth(x < y)
	}
	return failed
}

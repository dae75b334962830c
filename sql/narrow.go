package sql

import (
	"fmt"
	"regexp"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v5"

	"github.com/risgw/risgw/internal/syntax/pgsql"
)

// Every whole number of a virtual table is a bigint, which PostgreSQL does not narrow by itself.

var (
	missingOperator = regexp.MustCompile(`^operator does not exist: (date [+-] bigint|bigint \+ date|(?:jsonb?|bigint|integer|smallint) (?:->>?|-|<<|>>) bigint)$`)
	missingFunction = regexp.MustCompile(`^function (?:pg_catalog\.)?(\w+)\((.*\bbigint\b.*)\) does not exist$`)
)

// takesInteger holds the functions that have an integer argument and no form for a bigint there.
var takesInteger = setOf(`
	make_date make_time make_timestamp make_timestamptz make_interval left right lpad rpad repeat substr substring overlay
	split_part chr round trunc width_bucket lag lead ntile nth_value array_length array_lower array_upper array_position
	trim_array generate_subscripts get_bit get_byte set_bit set_byte regexp_count regexp_instr regexp_substr`)

// CastHint returns the hint for the engine's error at a position of the client's text, if a bigint stands where it wants an integer.
func (s *Statement) CastHint(message string, position int) string {
	operator, function := missingOperator.FindStringSubmatch(message), missingFunction.FindStringSubmatch(message)
	if operator == nil && (function == nil || !takesInteger[function[1]]) {
		return ""
	}
	example := "n::integer"
	pgsql.Walk(s.node, func(node any) bool {
		switch n := node.(type) {
		case *pg.A_Expr:
			if operator != nil && s.position(int(n.Location)) == position {
				example = s.castOperand(n, strings.HasPrefix(operator[1], "bigint + "))
			}
		case *pg.FuncCall:
			if function != nil && s.position(int(n.Location)) == position {
				example = s.castArguments(n, function[1], strings.Split(function[2], ", "))
			}
		}
		return true
	})
	return "The whole numbers of virtual tables are bigint, and this takes an integer. Cast it: " + example
}

func (s *Statement) castOperand(n *pg.A_Expr, isLeft bool) string {
	write := func(operand *pg.Node) string {
		if ref := operand.GetColumnRef(); ref != nil {
			from := s.script.Tokens.Index(ref.Location)
			return s.script.Slice(from, from+2*len(ref.Fields)-1)
		}
		return "(…)"
	}
	left, right := write(n.Lexpr), write(n.Rexpr)
	if isLeft {
		left += "::integer"
	} else {
		right += "::integer"
	}
	return left + " " + pgsql.BuiltinName(n.Name) + " " + right
}

func (s *Statement) castArguments(n *pg.FuncCall, name string, types []string) string {
	args := s.list(s.script.Tokens.AfterName(s.script.Tokens.Index(n.Location)))
	if len(args) != len(n.Args) || len(args) != len(types) {
		return "n::integer"
	}
	for i, arg := range args {
		label := ""
		node := n.Args[i]
		if named := node.GetNamedArgExpr(); named != nil {
			_, arg, _ = strings.Cut(strings.Replace(arg, ":=", "=>", 1), "=>")
			label, arg, node = named.Name+" => ", strings.TrimSpace(arg), named.Arg
		}
		isValue := i == 0 && takesAnyValue[name]
		switch {
		case !strings.HasSuffix(types[i], "bigint") || isValue:
		case node.GetColumnRef() != nil:
			args[i] = label + arg + "::integer"
		default:
			args[i] = fmt.Sprintf("%s(%s)::integer", label, arg)
		}
	}
	return name + "(" + strings.Join(args, ", ") + ")"
}

// takesAnyValue holds those of takesInteger whose first argument may well be a bigint.
var takesAnyValue = setOf("round trunc width_bucket lag lead nth_value")

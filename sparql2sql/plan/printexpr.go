package plan

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/syntax/pgsql/quote"
)

// How tightly an expression's text holds together.
const (
	bindsOr = iota
	bindsAnd
	bindsNot
	bindsComparison
	bindsOperator
	bindsCast
)

func literal(text string) string { return protect(quote.Literal(text)) }

func (p *printer) expr(e Expr) string { return p.operand(e, bindsOr) }

// operand writes e, in parentheses if it binds less tightly than asked.
func (p *printer) operand(e Expr, least int) string {
	text, binds := p.write(e)
	if binds < least {
		return "(" + text + ")"
	}
	return text
}

// plain is operand for places where a string takes its type from its neighbour.
func (p *printer) plain(e Expr, least int) string {
	if c, ok := e.(Const); ok && c.T == schema.Text && !c.Null {
		return literal(c.Value)
	}
	return p.operand(e, least)
}

// collated writes text so that it sorts by code point.
func (p *printer) collated(e Expr) string {
	if e.Type() == schema.Text && !p.isForeign() {
		return p.plain(e, bindsCast) + ` COLLATE "C"`
	}
	return p.operand(e, bindsOperator)
}

func (p *printer) write(e Expr) (string, int) {
	switch e := e.(type) {
	case *Col:
		name, defined := p.names[e]
		if !defined {
			panic(fmt.Sprintf("plan: column %s is read where it is not defined", e.Name))
		}
		return name, bindsCast
	case Const:
		return writeConst(e)
	case Param:
		return p.Param(e), bindsCast
	case *Exists:
		return "EXISTS (\n  " + indent(p.query(e.Input, p.list(nil))) + "\n)", bindsCast
	case *Call:
		return p.call(e)
	}
	panic(fmt.Sprintf("plan: unknown expression %T", e))
}

func writeConst(c Const) (string, int) {
	switch {
	case c.Null:
		return "NULL::" + c.T.String(), bindsCast
	case c.T == schema.Bool:
		return fmt.Sprint(c.Value == "t"), bindsCast
	case c.T == schema.Int && strings.Trim(c.Value, "0123456789") == "":
		return c.Value, bindsCast
	}
	return literal(c.Value) + "::" + c.T.String(), bindsCast
}

func (p *printer) joined(args []Expr, separator string, least int, write func(Expr, int) string) string {
	texts := make([]string, len(args))
	for i, arg := range args {
		texts[i] = write(arg, least)
	}
	return strings.Join(texts, separator)
}

func (p *printer) call(c *Call) (string, int) {
	switch c.Op {
	case OpAnd:
		return p.joined(c.Args, " AND ", bindsNot, p.operand), bindsAnd
	case OpOr:
		return p.joined(c.Args, " OR ", bindsNot, p.operand), bindsOr
	case OpNot:
		if test, ok := As(c.Args[0], OpNotNull); ok {
			return p.operand(test.Args[0], bindsOperator) + " IS NULL", bindsComparison
		}
		return "NOT " + p.operand(c.Args[0], bindsOperator), bindsNot
	case OpIsTrue:
		return p.operand(c.Args[0], bindsOperator) + " IS TRUE", bindsComparison
	case OpNotNull:
		return p.operand(c.Args[0], bindsOperator) + " IS NOT NULL", bindsComparison
	case OpEqual:
		return p.joined(c.Args, " = ", bindsOperator, p.plain), bindsComparison
	case OpLess:
		return p.collated(c.Args[0]) + " < " + p.collated(c.Args[1]), bindsComparison
	case OpLessEqual:
		return p.collated(c.Args[0]) + " <= " + p.collated(c.Args[1]), bindsComparison
	case OpIn:
		if least, most, ok := integerRange(c.Args); ok {
			return fmt.Sprintf("%s BETWEEN %d AND %d", p.operand(c.Args[0], bindsOperator), least, most), bindsComparison
		}
		keyword := " IN ("
		if array, ok := c.Args[1].(Param); ok && array.Array {
			keyword = " = ANY ("
		}
		return p.operand(c.Args[0], bindsOperator) + keyword + p.joined(c.Args[1:], ", ", bindsOr, p.plain) + ")", bindsComparison
	case OpIf:
		return p.cases(c), bindsCast
	case OpCoalesce:
		return "COALESCE(" + p.joined(c.Args, ", ", bindsOr, p.operand) + ")", bindsCast
	case OpConcat:
		return p.joined(c.Args, " || ", bindsCast, p.plain), bindsOperator
	case OpUnicode:
		return p.operand(c.Args[0], bindsCast) + " COLLATE " + p.Unicode, bindsOperator
	case OpFunc:
		if c.Func == Sum && c.Args[0].Type() == schema.Int && !p.isForeign() { // A sum of narrower integers is only a bigint.
			sum, _ := p.function(c)
			return "(" + sum + ")::numeric", bindsCast
		}
		return p.function(c)
	default:
		if c.Flags&NeedsPostGIS != 0 {
			return p.spatial(c), bindsCast
		}
		return p.format(c)
	}
}

// integerRange returns the ends of an IN list that has every integer between them, if it is worth shortening.
func integerRange(args []Expr) (least, most int64, ok bool) {
	const shortest = 5
	if args[0].Type() != schema.Int || len(args) <= shortest {
		return 0, 0, false
	}
	least, most = math.MaxInt64, math.MinInt64
	for _, arg := range args[1:] {
		c, _ := arg.(Const)
		n, err := strconv.ParseInt(c.Value, 10, 32)
		if err != nil {
			return 0, 0, false
		}
		least, most = min(least, n), max(most, n)
	}
	return least, most, most-least == int64(len(args)-2)
}

func (p *printer) cases(c *Call) string {
	text, rest := "CASE", Expr(c)
	for more := true; more; c, more = As(rest, OpIf) {
		text += " WHEN " + p.expr(c.Args[0]) + " THEN " + p.expr(c.Args[1])
		rest = c.Args[2]
	}
	if !IsNull(rest) {
		text += " ELSE " + p.expr(rest)
	}
	return text + " END"
}

// function writes a count or a sum of some rows with FILTER, which reads better than CASE.
func (p *printer) function(c *Call) (string, int) {
	if c.Func == Count || c.Func == Sum {
		if when, ok := As(c.Args[0], OpIf); ok && IsNull(when.Args[2]) {
			all := c.Func.Of(when.Args[1])
			if c.Func == Count && NeverNull(when.Args[1]) {
				all = CountRows.Of()
			}
			if _, isChoice := As(when.Args[1], OpIf); !isChoice && !IsNull(all) {
				text, _ := p.function(all.(*Call))
				return text + " FILTER (WHERE " + p.expr(when.Args[0]) + ")", bindsOr
			}
		}
	}
	args := make([]Expr, len(c.signature.order))
	for i, at := range c.signature.order {
		args[i] = c.Args[at]
	}
	return p.format(&Call{Args: args, Parts: c.signature.parts})
}

func (p *printer) format(c *Call) (string, int) {
	var text strings.Builder
	for i, arg := range c.Args {
		before, after, least := c.Parts[i], c.Parts[i+1], bindsCast
		if c.Source == "" && (strings.HasSuffix(before, "(") || strings.HasSuffix(before, ", ")) &&
			(strings.HasPrefix(after, ")") || strings.HasPrefix(after, ",")) {
			least = bindsOr
		}
		text.WriteString(protect(before) + p.operand(arg, least))
	}
	text.WriteString(protect(c.Parts[len(c.Args)]))
	if c.Source == "" && isClosed(strings.Join(c.Parts, "x")) {
		return text.String(), bindsCast
	}
	return text.String(), bindsOr
}

// isClosed reports whether a format is a call or a cast, with no operator outside its parentheses.
func isClosed(format string) bool {
	depth := 0
	for _, r := range format {
		switch r {
		case '(':
			depth++
		case ')':
			depth--
		case ' ', '-', '\'':
			if depth == 0 {
				return false
			}
		}
	}
	return true
}

// Array writes an array in PostgreSQL's text format.
type Array struct{ text []byte }

// NewArray returns an empty array.
func NewArray() *Array { return &Array{text: []byte{'{'}} }

// Add appends a value. A nil one is NULL.
func (a *Array) Add(value []byte) {
	if len(a.text) > 1 {
		a.text = append(a.text, ',')
	}
	if value == nil {
		a.text = append(a.text, "NULL"...)
		return
	}
	a.text = append(a.text, '"')
	for _, c := range value {
		if c == '"' || c == '\\' {
			a.text = append(a.text, '\\')
		}
		a.text = append(a.text, c)
	}
	a.text = append(a.text, '"')
}

// AddString is Add for a string.
func (a *Array) AddString(value *string) {
	if value == nil {
		a.Add(nil)
	} else {
		a.Add(append([]byte{}, *value...))
	}
}

// Bytes ends the array and returns it.
func (a *Array) Bytes() []byte { return append(a.text, '}') }

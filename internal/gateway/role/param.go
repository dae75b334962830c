package role

import (
	"slices"
	"strconv"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v5"

	"github.com/risgw/risgw/internal/gateway/access"
	"github.com/risgw/risgw/internal/gateway/prepare"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/model/shape"
	"github.com/risgw/risgw/internal/syntax/pgsql"
	"github.com/risgw/risgw/sparql2sql/plan"
)

// A param is a list of values that depends on the user.
type param struct {
	attribute string
	isName    bool // it is current_user, and no attribute
	element   int  // unless 0, only this element of the attribute, counted from 1
	// Values are read as the type as. One that is none of that type is left out, and so equals nothing.
	as schema.Type
	// isCast is set if they are read as a cast would read them. Otherwise they must be written as the type's cast to text writes them.
	isCast bool
}

// Values returns what a user gives each of the role's parameters.
func (r *Role) Values(user *access.User) [][]string {
	values := make([][]string, len(r.params))
	for i, p := range r.params {
		texts := user.Attributes[p.attribute]
		if p.isName && user.IsAnonymous() {
			texts = nil // or else it would own the rows whose owner is the empty text
		} else if p.isName {
			texts = []string{user.Name}
		}
		if p.element > 0 {
			texts = texts[min(p.element-1, len(texts)):min(p.element, len(texts))]
		}
		values[i] = []string{}
		for _, text := range texts {
			if value, ok := p.read(text); ok {
				values[i] = append(values[i], value)
			}
		}
	}
	return values
}

func (p param) read(text string) (string, bool) {
	switch {
	case p.isCast && p.as == schema.Int:
		n, err := strconv.ParseInt(strings.TrimSpace(text), 10, 64)
		return strconv.FormatInt(n, 10), err == nil
	case p.isCast && p.as == schema.UUID:
		return shape.Value(p.as, strings.ToLower(text))
	}
	return shape.Value(p.as, text)
}

// parameter returns the array that holds a param's values when a plan runs.
func (r *Role) parameter(p param) plan.Param {
	if !slices.Contains(r.params, p) {
		r.params = append(r.params, p)
	}
	return prepare.Attribute(slices.Index(r.params, p), p.as)
}

// attributeOf recognises ris_attribute('name').
func attributeOf(call *pg.FuncCall) (string, bool) {
	if !isAttribute(call) || len(call.Args) != 1 || call.Args[0].GetAConst().GetSval() == nil {
		return "", false
	}
	return call.Args[0].GetAConst().GetSval().Sval, true
}

func isAttribute(call *pg.FuncCall) bool {
	return slices.Equal(pgsql.Names(call.GetFuncname()), []string{"ris_attribute"})
}

func isUserName(f *pg.SQLValueFunction) bool {
	return slices.Contains([]pg.SQLValueFunctionOp{
		pg.SQLValueFunctionOp_SVFOP_CURRENT_USER, pg.SQLValueFunctionOp_SVFOP_CURRENT_ROLE, pg.SQLValueFunctionOp_SVFOP_USER,
	}, f.GetOp())
}

// keyTypes are those in which a tenant's key is looked up as it is stored.
var keyTypes = map[string]schema.Type{"text": schema.Text, "varchar": schema.Text, "int4": schema.Int, "int8": schema.Int, "uuid": schema.UUID}

// castOf returns the operand and the type of a cast to a key's type, or to an array of it.
func castOf(node *pg.Node, toArray bool) (*pg.Node, schema.Type, bool) {
	name := node.GetTypeCast().GetTypeName()
	if name == nil {
		return nil, 0, false
	}
	t, ok := keyTypes[pgsql.BuiltinName(name.Names)]
	return node.GetTypeCast().Arg, t, ok && len(name.Typmods) == 0 && toArray == (len(name.ArrayBounds) > 0)
}

// paramOf recognises an attribute as an array, or as one value its element or the user's name, each perhaps under a cast.
func paramOf(node *pg.Node, isArray bool) (param, bool) {
	var p param
	if inner, t, ok := castOf(node, isArray); ok {
		node, p.as, p.isCast = inner, t, t != schema.Text
	}
	if !isArray && isUserName(node.GetSqlvalueFunction()) {
		p.isName = true
		return p, true
	}
	if !isArray {
		subscripts := node.GetAIndirection().GetIndirection()
		if len(subscripts) != 1 || subscripts[0].GetAIndices().GetIsSlice() {
			return p, false
		}
		node, p.element = node.GetAIndirection().Arg, int(subscripts[0].GetAIndices().GetUidx().GetAConst().GetIval().GetIval())
	}
	var ok bool
	p.attribute, ok = attributeOf(node.GetFuncCall())
	return p, ok && (isArray || p.element > 0)
}

// membership turns a comparison of a column with what the user has into a lookup of the raw column, which an index serves.
//
//	before: tenant::text = ANY (ris_attribute('tenants'))
//	after:  tenant = ANY ($1::bigint[])
//
// The result may be false where the original is NULL, so it must not stand beneath a NOT.
func (r *reader) membership(node *pg.Node) (plan.Expr, bool) {
	e := node.GetAExpr()
	isArray := e.GetKind() == pg.A_Expr_Kind_AEXPR_OP_ANY
	if !isArray && e.GetKind() != pg.A_Expr_Kind_AEXPR_OP || pgsql.BuiltinName(e.Name) != "=" {
		return nil, false
	}
	side := e.Lexpr
	p, ok := paramOf(e.Rexpr, isArray)
	if !ok && !isArray {
		side = e.Rexpr
		p, ok = paramOf(e.Lexpr, false)
	}
	if !ok {
		return nil, false
	}
	if text := side.GetAConst().GetSval(); text != nil && p.as == schema.Text {
		return plan.In(plan.Text(text.Sval), r.parameter(p)), true
	}
	if inner, t, ok := castOf(side, false); ok && t == schema.Text && p.as == schema.Text {
		if col := r.column(inner); col != nil && (col.T == schema.Int || col.T == schema.UUID || col.T == schema.Text) {
			side, p.as = inner, col.T
		}
	}
	col := r.column(side)
	if col == nil || col.T != p.as {
		return nil, false
	}
	return plan.In(col, r.parameter(p)), true
}

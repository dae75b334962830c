package pgsql

import (
	"reflect"
	"sync"

	pg "github.com/pganalyze/pg_query_go/v5"
)

// Unwrap returns what a node holds, such as a *pg.SelectStmt, or nil for an absent or empty node.
func Unwrap(n *pg.Node) any {
	if n.GetNode() == nil {
		return nil
	}
	return reflect.ValueOf(n.Node).Elem().Field(0).Interface()
}

// Walk calls visit for n and, while it returns true, for everything below. It unwraps every *pg.Node.
func Walk(n any, visit func(n any) bool) {
	if wrapped, ok := n.(*pg.Node); ok {
		n = Unwrap(wrapped)
	}
	if n != nil && visit(n) {
		Children(n, func(child any) { Walk(child, visit) })
	}
}

// Children calls visit for each node directly below an unwrapped one, and unwraps them.
func Children(n any, visit func(child any)) {
	value := reflect.ValueOf(n).Elem()
	if !value.IsValid() {
		return
	}
	for _, i := range childFields(value.Type()) {
		field := value.Field(i)
		if field.IsNil() {
			continue
		}
		switch child := field.Addr().Interface().(type) {
		case *[]*pg.Node:
			for _, item := range *child {
				if item := Unwrap(item); item != nil {
					visit(item)
				}
			}
		case **pg.Node:
			if item := Unwrap(*child); item != nil {
				visit(item)
			}
		default:
			visit(field.Interface())
		}
	}
}

var fieldsByType sync.Map

func childFields(t reflect.Type) []int {
	if known, ok := fieldsByType.Load(t); ok {
		return known.([]int)
	}
	var fields []int
	for i := range t.NumField() {
		f := t.Field(i)
		if f.IsExported() && (f.Type.Kind() == reflect.Pointer || f.Type == reflect.TypeFor[[]*pg.Node]()) {
			fields = append(fields, i)
		}
	}
	fieldsByType.Store(t, fields)
	return fields
}

// Names returns the parts of a dotted name or a list of names. A star gives the empty string, which no name is.
func Names(nodes []*pg.Node) []string {
	names := make([]string, len(nodes))
	for i, n := range nodes {
		names[i] = n.GetString_().GetSval()
	}
	return names
}

// BuiltinName returns a name that is unqualified or in pg_catalog, and otherwise the empty string.
func BuiltinName(nodes []*pg.Node) string {
	if len(nodes) == 1 || len(nodes) == 2 && nodes[0].GetString_().GetSval() == "pg_catalog" {
		return nodes[len(nodes)-1].GetString_().GetSval()
	}
	return ""
}

// Conjuncts returns the conditions that AND joins in n, which may be nil.
func Conjuncts(n *pg.Node) []*pg.Node {
	if n.GetNode() == nil {
		return nil
	}
	if n.GetBoolExpr().GetBoolop() != pg.BoolExprType_AND_EXPR {
		return []*pg.Node{n}
	}
	var all []*pg.Node
	for _, arg := range n.GetBoolExpr().Args {
		all = append(all, Conjuncts(arg)...)
	}
	return all
}

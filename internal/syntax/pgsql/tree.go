package pgsql

import (
	"reflect"
	"slices"

	pg "github.com/pganalyze/pg_query_go/v5"
)

// Rebuild returns a tree with what replace returns for its nodes, and shares every part that stays as it is.
// It asks about each *pg.Node and each *pg.SelectStmt from the top down. The answer is one of the same type, or nil to look further.
func Rebuild[T any](root *T, replace func(node any) any) *T {
	return rebuild(reflect.ValueOf(root), replace).Interface().(*T)
}

func rebuild(pointer reflect.Value, replace func(any) any) reflect.Value {
	switch node := pointer.Interface().(type) {
	case *pg.Node, *pg.SelectStmt:
		if other := replace(node); other != nil {
			return reflect.ValueOf(other)
		}
	}
	result := pointer
	for i := range pointer.Elem().NumField() {
		if !pointer.Elem().Type().Field(i).IsExported() {
			continue
		}
		field, changed := rebuildField(pointer.Elem().Field(i), replace)
		if !changed {
			continue
		}
		if result == pointer {
			result = shallowCopy(pointer)
		}
		result.Elem().Field(i).Set(field)
	}
	return result
}

func rebuildField(field reflect.Value, replace func(any) any) (rebuilt reflect.Value, changed bool) {
	if field.Kind() == reflect.Interface {
		field = field.Elem()
	}
	switch {
	case field.Kind() == reflect.Pointer && !field.IsNil():
		rebuilt = rebuild(field, replace)
		return rebuilt, rebuilt.Pointer() != field.Pointer()
	case field.Kind() == reflect.Slice && field.Type() == reflect.TypeFor[[]*pg.Node]():
		items := field.Interface().([]*pg.Node)
		others := make([]*pg.Node, len(items))
		for i, item := range items {
			others[i] = Rebuild(item, replace)
		}
		return reflect.ValueOf(others), !slices.Equal(items, others)
	}
	return field, false
}

func shallowCopy(pointer reflect.Value) reflect.Value {
	copied := reflect.New(pointer.Elem().Type())
	for i := range pointer.Elem().NumField() {
		if field := copied.Elem().Field(i); field.CanSet() {
			field.Set(pointer.Elem().Field(i))
		}
	}
	return copied
}

// deepestPrinted bounds the trees that go to the printer, which is C code that recurses.
const deepestPrinted = 200

// Print writes a statement's tree as SQL. It fails unless that text parses to the same tree.
func Print(statement *pg.Node) (string, bool) {
	if isDeeper(Unwrap(statement), deepestPrinted) {
		return "", false
	}
	text, err := pg.Deparse(&pg.ParseResult{Stmts: []*pg.RawStmt{{Stmt: statement}}})
	if err != nil {
		return "", false
	}
	script, err := Parse(text)
	if err != nil || len(script.Statements) != 1 {
		return "", false
	}
	return text, sameTree(reflect.ValueOf(statement), reflect.ValueOf(script.Statements[0].Stmt))
}

func isDeeper(node any, depth int) bool {
	found := depth == 0
	Children(node, func(child any) { found = found || isDeeper(child, depth-1) })
	return found
}

// sameTree ignores where in a text the nodes stand.
func sameTree(a, b reflect.Value) bool {
	switch a.Kind() {
	case reflect.Pointer, reflect.Interface:
		if a.IsNil() || b.IsNil() {
			return a.IsNil() == b.IsNil()
		}
		return a.Elem().Type() == b.Elem().Type() && sameTree(a.Elem(), b.Elem())
	case reflect.Slice:
		same := a.Len() == b.Len()
		for i := 0; same && i < a.Len(); i++ {
			same = sameTree(a.Index(i), b.Index(i))
		}
		return same
	case reflect.Struct:
		for i := range a.NumField() {
			field := a.Type().Field(i)
			if field.IsExported() && field.Name != "Location" && !sameTree(a.Field(i), b.Field(i)) {
				return false
			}
		}
		return true
	default:
		return a.Equal(b)
	}
}

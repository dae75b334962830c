package sql

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v5"

	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/model/sqlerr"
	"github.com/risgw/risgw/internal/syntax/pgsql"
	"github.com/risgw/risgw/internal/syntax/pgsql/quote"
)

// Argument is an argument of ris_query, ris_explain or ris_lineage. The zero value is one that was left out.
type Argument struct {
	Text  string // "true" or "false" for Terms
	Param int    // n if it is $n instead; a splice removes the only sign of its type

	location int32
}

// virtualFunction returns ris_query, ris_explain or ris_lineage for a call of one, whatever the search path is.
func virtualFunction(call *pg.FuncCall) string {
	parts := call.GetFuncname()
	if len(parts) == 0 {
		return ""
	}
	name := parts[len(parts)-1].GetString_().GetSval()
	if name != "ris_query" && name != "ris_explain" && name != "ris_lineage" {
		return ""
	}
	if len(parts) > 1 && !slices.Contains([]string{"public", "ris", "pg_catalog"}, pgsql.Names(parts)[len(parts)-2]) {
		return ""
	}
	return name
}

// call notes a function in FROM if it is a virtual relation, and reports whether it is.
func (f *finder) call(n *pg.RangeFunction) bool {
	items := n.Functions[0].GetList().Items
	call := items[0].GetFuncCall()
	name := virtualFunction(call)
	if name == "" || len(n.Functions) > 1 {
		return false
	}
	r := &Relation{Explain: name == "ris_explain", Lineage: name == "ris_lineage", statement: f.core, node: n, isNumbered: n.Ordinality}
	for _, item := range slices.Concat(n.Coldeflist, items[1].GetList().GetItems()) {
		r.definitions = append(r.definitions, item.GetColumnDef())
	}
	r.findTokens(n, call)
	r.wrap(n)
	if err := r.readArguments(name, call); err != nil {
		f.fail(err)
	}
	f.Relations = append(f.Relations, r)
	return true
}

// findTokens takes in the call and its WITH ORDINALITY, and the alias too if that holds types.
func (r *Relation) findTokens(n *pg.RangeFunction, call *pg.FuncCall) {
	tokens := r.statement.script.Tokens
	r.from = tokens.Index(call.Location)
	r.to = tokens.Closing(tokens.AfterName(r.from)) + 1
	if n.IsRowsfrom {
		r.from, r.to = r.from-3, tokens.Closing(r.from-1)+1
	}
	if n.Ordinality {
		r.to += 2
	}
	if len(n.Coldeflist) > 0 {
		r.to = tokens.Find(tokens.Index(r.definitions[0].Location)) + 1
	}
}

// wrap makes the relation's SQL give the columns that the call declares.
func (r *Relation) wrap(n *pg.RangeFunction) {
	script := r.statement.script
	if r.definitions != nil {
		var casts, names []string
		for i, definition := range r.definitions {
			from := script.Tokens.Index(definition.Location) + 1
			typeName := script.Slice(from, script.Tokens.Find(from, pgsql.Comma))
			names = append(names, "c"+strconv.Itoa(i+1))
			casts = append(casts, fmt.Sprintf("r.%s::%s AS %s", names[i], typeName, quote.Ident(definition.Colname)))
		}
		r.before = "(SELECT " + strings.Join(casts, ", ") + " FROM "
		r.after = " AS r (" + strings.Join(names, ", ") + "))"
	}
	if n.Ordinality {
		r.before = `(SELECT *, pg_catalog.row_number() OVER () AS "ordinality" FROM ` + r.before
		r.after += " AS r)"
	}
	if n.Alias == nil || len(n.Coldeflist) > 0 {
		r.after += " AS " + quote.Ident(itemName(n))
	}
}

func (r *Relation) readArguments(function string, call *pg.FuncCall) error {
	names := []string{"sparql", "terms", "strategy"}
	targets := map[string]*Argument{"sparql": &r.SPARQL, "terms": &r.Terms, "strategy": &r.Strategy, "subject": &r.Subject, "property": &r.Property}
	if r.Explain {
		names = []string{"sparql", "strategy"}
	}
	usage := fmt.Sprintf("%s takes a SPARQL query, and optionally %s => ….", function, strings.Join(names[1:], " => … and "))
	if r.Lineage {
		names, usage = []string{"subject", "property"}, "ris_lineage takes the IRI of a subject, and optionally that of a property."
	}
	if call.AggDistinct || call.FuncVariadic || len(call.AggOrder) > 0 {
		return r.fault(sqlerr.SyntaxError, "%s is not an aggregate or variadic function", function)
	}
	for i, arg := range call.Args {
		name := ""
		if named := arg.GetNamedArgExpr(); named != nil {
			name, arg = named.Name, named.Arg
		} else if i < len(names) {
			name = names[i]
		}
		switch {
		case name == "":
			return r.fault(sqlerr.UndefinedFunction, "%s has too many arguments", function).WithHint("%s", usage)
		case !slices.Contains(names, name):
			return r.fault(sqlerr.UndefinedFunction, "%s has no argument %q", function, name).WithHint("%s", usage)
		case targets[name].location != 0:
			return r.fault(sqlerr.SyntaxError, "argument %q of %s is given twice", name, function)
		}
		if err := r.readArgument(name, arg, targets[name]); err != nil {
			return err
		}
	}
	switch {
	case r.Lineage && r.Subject.location == 0:
		return r.fault(sqlerr.UndefinedFunction, "%s needs a subject", function).WithHint("%s", usage)
	case !r.Lineage && r.SPARQL.location == 0:
		return r.fault(sqlerr.UndefinedFunction, "%s needs a query", function).WithHint("%s", usage)
	case !r.Explain && r.definitions == nil && (r.SPARQL.Param > 0 || r.Terms.Param > 0):
		return r.fault(sqlerr.SyntaxError, "a column definition list is required when ris_query's columns depend on a parameter").
			WithHint("Name a column and a type for each variable: ris_query($%d) AS t(a text, n bigint).", max(r.SPARQL.Param, 1))
	}
	return nil
}

var booleans = map[string]string{
	"t": "true", "true": "true", "y": "true", "yes": "true", "on": "true", "1": "true",
	"f": "false", "false": "false", "n": "false", "no": "false", "off": "false", "0": "false",
}

func (r *Relation) readArgument(name string, arg *pg.Node, into *Argument) error {
	types, kind := []string{"text", "varchar", "unknown"}, "string"
	if name == "terms" {
		types, kind = []string{"bool"}, "boolean"
	}
	for cast := arg.GetTypeCast(); cast != nil && slices.Contains(types, plainTypeName(cast.TypeName)); cast = arg.GetTypeCast() {
		arg = cast.Arg
	}
	constant := arg.GetAConst()
	text := constant.GetSval().GetSval()
	switch {
	case arg.GetParamRef().GetNumber() > 0:
		*into = Argument{Param: int(arg.GetParamRef().Number), location: arg.GetParamRef().Location}
	case kind == "string" && constant.GetSval() != nil:
		*into = Argument{Text: text, location: constant.Location}
	case kind == "boolean" && constant.GetBoolval() != nil:
		*into = Argument{Text: strconv.FormatBool(constant.GetBoolval().Boolval), location: constant.Location}
	case kind == "boolean" && booleans[strings.ToLower(text)] != "":
		*into = Argument{Text: booleans[strings.ToLower(text)], location: constant.Location}
	default:
		return r.fault(sqlerr.FeatureNotSupported, "argument %q must be a %s constant or a parameter", name, kind).
			WithHint("The query is planned before any row is read. Join or filter its result in SQL instead.")
	}
	return nil
}

// plainTypeName returns the name of a built-in type that has no modifier and is no array, or the empty string.
func plainTypeName(t *pg.TypeName) string {
	if len(t.Typmods) > 0 || len(t.ArrayBounds) > 0 || t.Setof {
		return ""
	}
	return pgsql.BuiltinName(t.Names)
}

// Check returns an error if the call has a column list that does not fit the relation's columns.
func (r *Relation) Check(columns []schema.Column) error {
	if r.definitions == nil || len(r.definitions) == len(columns) {
		return nil
	}
	list := make([]string, len(columns))
	for i, c := range columns {
		list[i] = quote.Ident(c.Name) + " " + c.Type.String()
	}
	return r.fault(sqlerr.DatatypeMismatch, "the query returns %d columns, but the column definition list has %d", len(columns), len(r.definitions)).
		WithHint("Write AS t(%s).", strings.Join(list, ", "))
}

// Declared returns the length of the call's column definition list, or 0 if it has none.
func (r *Relation) Declared() int { return len(r.definitions) }

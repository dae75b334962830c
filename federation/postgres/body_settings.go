package postgres

import (
	"regexp"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5/pgtype"
	pg "github.com/pganalyze/pg_query_go/v5"

	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/syntax/pgsql"
)

// readsSettings reports whether a query's rows may depend on a setting that a client can change. It errs towards yes.
//
// They do if it computes with a value that has a time zone, or if it has both a value whose text
// has a style (a date, an interval, a float, bytes) and something that converts to or from text.
func (d *describer) readsSettings(q *bodyQuery) bool {
	s := settingsUse{describer: d, relations: d.relationsOf(q)}
	if slices.ContainsFunc(s.relations, func(r *relation) bool { return r.readsSettings }) {
		return true
	}
	s.renames = containsNode(q.root, func(node any) bool {
		alias, ok := node.(*pg.Alias)
		return ok && len(alias.GetColnames()) > 0
	})
	passedOn := map[any]bool{}
	for _, target := range q.root.TargetList {
		passedOn[target.GetResTarget().Val.GetColumnRef()] = true
	}
	pgsql.Walk(q.root, func(node any) bool {
		if test, ok := node.(*pg.NullTest); ok {
			passedOn[test.Arg.GetColumnRef()] = true
		}
		if !passedOn[node] {
			s.note(node)
		}
		return true
	})
	return s.worst == zoned || s.worst == styled && s.converts
}

type settingsUse struct {
	*describer
	relations []*relation
	renames   bool        // an alias gives columns other names
	worst     sensitivity // of the values that the query computes with
	converts  bool
}

var (
	// unambiguousText reads as the same date or number under any setting, if it is one.
	unambiguousText = regexp.MustCompile(`^(\d{4}-\d\d-\d\d([ T]\d\d:\d\d(:\d\d(\.\d+)?)?)?|\D*)$`)
	relativeDate    = regexp.MustCompile(`(?i)\b(now|today|tomorrow|yesterday)\b`)
	// formatters are not immutable only because they print their arguments.
	formatters = strings.Fields(`array_to_json array_to_string concat concat_ws date_part date_trunc extract format generate_series
		json_agg json_build_array json_build_object jsonb_agg jsonb_build_array jsonb_build_object length
		quote_literal quote_nullable row_to_json to_char to_json to_jsonb to_number`)
)

func (s *settingsUse) note(node any) {
	switch n := node.(type) {
	case *pg.ColumnRef:
		s.noteColumn(pgsql.Names(n.Fields)[len(n.Fields)-1])
	case *pg.JoinExpr:
		for _, name := range pgsql.Names(n.UsingClause) {
			s.noteColumn(name)
		}
		if n.IsNatural {
			s.noteColumn("")
		}
	case *pg.A_Const:
		text := n.GetSval().GetSval()
		s.converts = s.converts || !unambiguousText.MatchString(text) || relativeDate.MatchString(text)
	case *pg.A_Expr:
		operator := pgsql.BuiltinName(n.Name)
		if s.converts = s.converts || operator == "||"; operator == "" {
			s.worst = zoned
		} else if operator == "^" || operator == "|/" || operator == "||/" {
			s.worst = max(s.worst, styled)
		}
	case *pg.TypeCast:
		s.converts = s.converts || n.Arg.GetAConst() == nil
	case *pg.TypeName:
		t, isBuiltin := sourceType{}, false
		if found := s.objects[dottedName(typeKind, n.Names)]; len(found) > 0 {
			t, isBuiltin = builtinTypes[found[0].oid]
		}
		if s.worst = max(s.worst, t.sensitivity); !isBuiltin {
			s.worst = zoned
		}
	case *pg.FuncCall:
		s.noteCall(n)
	case *pg.SQLValueFunction, *pg.XmlExpr, *pg.RangeTableFunc, *pg.A_Indirection, *pg.JsonValueExpr:
		s.worst = zoned
	}
}

// noteColumn goes by the name alone. One that no table has may stand for any column, or for a whole row.
func (s *settingsUse) noteColumn(name string) {
	var named, all []sensitivity
	for _, r := range s.relations {
		for _, a := range r.Attributes {
			if all = append(all, s.types[a.Type].sensitivity); a.Name == name {
				named = append(named, s.types[a.Type].sensitivity)
			}
		}
	}
	if len(named) == 0 || s.renames {
		named = all
	}
	s.worst = slices.Max(append(named, s.worst))
}

func (s *settingsUse) noteCall(n *pg.FuncCall) {
	name := dottedName(functionKind, n.Funcname)
	overloads := s.objects[name]
	isImmutable := !slices.ContainsFunc(overloads, func(f object) bool { return !f.isImmutable })
	switch {
	case pgsql.BuiltinName(n.Funcname) == "" || len(overloads) == 0: // A label such as IMMUTABLE is not checked.
		s.worst = zoned
	case !isImmutable && !slices.Contains(formatters, name.name):
		s.worst = zoned
	case !isImmutable || name.name == "text":
		s.converts = true
	}
	// A function with an overload for plain values gives a sensitive one only if it is given one, or a float.
	least, mayFloat := zoned, false
	for _, f := range overloads {
		t, isBuiltin := builtinTypes[f.resultType]
		if !isBuiltin && f.resultType != pgtype.TextArrayOID && !isPolymorphic(f.resultType) {
			t.sensitivity = zoned
		}
		least, mayFloat = min(least, t.sensitivity), mayFloat || t.as == schema.Float
	}
	if s.worst = max(s.worst, least); mayFloat {
		s.worst = max(s.worst, styled)
	}
}

// isPolymorphic recognises anyarray, anyelement, anycompatible and anycompatiblearray.
func isPolymorphic(oid uint32) bool { return oid == 2277 || oid == 2283 || oid == 5077 || oid == 5078 }

package role

import (
	"slices"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v5"

	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/model/sqlerr"
	"github.com/risgw/risgw/internal/syntax/pgsql"
	"github.com/risgw/risgw/sparql2sql/plan"
)

// traits say what the result of an expression may depend on besides its columns. Each errs towards yes.
type traits struct {
	collates      bool // on a collation
	mayRaise      bool // it may raise an error, which could show a value
	readsSettings bool // on TimeZone, DateStyle or another setting that a client can change
}

var (
	volatile = strings.Fields("random clock_timestamp gen_random_uuid")

	// What is listed in none of these may do all three. A name that is in a list has no other traits than that list's.
	harmless  = strings.Fields("= <> || ris_attribute md5 length char_length concat concat_ws replace reverse left right btrim ltrim rtrim cardinality && @> <@")
	collating = strings.Fields("< <= > >= lower upper initcap starts_with")
	raising   = strings.Fields("+ - * / % ~~ !~~ abs round trunc floor ceil mod substr split_part repeat lpad rpad encode decode sha256 -> ->> #> #>> ?")
	// plainTypes are written and read alike under all settings.
	plainTypes = strings.Fields("text varchar bool int2 int4 int8 numeric uuid json jsonb bytea")
)

// isStyled reports whether a setting has a say in how values of a type are written, read or converted.
func isStyled(t schema.Type) bool {
	return familyOf(t) == schema.Timestamp || t == schema.Float || t == schema.Bytes
}

func traitsOf(expression *pg.Node, cols []*plan.Col) (t traits, err error) {
	note := func(name string) {
		isKnown := slices.Contains(harmless, name) || slices.Contains(collating, name) || slices.Contains(raising, name)
		t.collates = t.collates || !isKnown || slices.Contains(collating, name)
		t.mayRaise = t.mayRaise || !isKnown || slices.Contains(raising, name)
		t.readsSettings = t.readsSettings || !isKnown || name == "sha256" || name == "decode"
	}
	pgsql.Walk(expression, func(node any) bool {
		switch n := node.(type) {
		case *pg.ColumnRef:
			name := pgsql.Names(n.Fields)[0]
			t.readsSettings = t.readsSettings || slices.ContainsFunc(cols, func(c *plan.Col) bool { return isStyled(c.T) && strings.EqualFold(c.Name, name) })
		case *pg.A_Expr:
			note(pgsql.BuiltinName(n.Name))
		case *pg.FuncCall:
			name := pgsql.BuiltinName(n.Funcname)
			if note(name); slices.Contains(volatile, name) {
				err = sqlerr.New(sqlerr.FeatureNotSupported, "a rule cannot call %s, since a plan may compute it more than once for a row", name)
			}
		case *pg.TypeName:
			name := pgsql.BuiltinName(n.Names)
			t.mayRaise = t.mayRaise || name != "text"
			t.readsSettings = t.readsSettings || !slices.Contains(plainTypes, name) || name == "bytea"
		case *pg.MinMaxExpr:
			t.collates = true
		case *pg.SQLValueFunction:
			t.readsSettings = t.readsSettings || !isUserName(n)
		}
		return true
	})
	return t, err
}

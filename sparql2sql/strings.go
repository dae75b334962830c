package sparql2sql

import (
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/model/shape"
	"github.com/risgw/risgw/sparql2sql/plan"
)

func isString(a alt) bool { return a.Space() >= shape.Strings }

// anyText returns the text of a string, with or without a language.
func anyText(v value) plan.Expr { return v.keep(isString).first(schema.Text, alt.form) }

// withText returns a string in a's language. The text must be NULL where a is not active.
func (a alt) withText(text plan.Expr) alt {
	switch {
	case a.Shape == shape.AnyLang:
		return newAlt(a.Shape, text, plan.When(plan.NotNull(text), a.args[1]))
	case a.Lang != "":
		return newAlt(shape.Tagged(a.Lang, schema.Text), text)
	}
	return newAlt(shape.String, text)
}

// edit changes the text of a string and keeps its language.
func edit(v value, f func(text plan.Expr) plan.Expr) value {
	return v.keep(isString).each(func(a alt) []alt { return []alt{a.withText(f(a.form()))} })
}

var hashes = map[string]string{
	"MD5":    "md5(convert_to($1, 'UTF8'))",
	"SHA256": "encode(sha256(convert_to($1, 'UTF8')), 'hex')",
	"SHA384": "encode(sha384(convert_to($1, 'UTF8')), 'hex')",
	"SHA512": "encode(sha512(convert_to($1, 'UTF8')), 'hex')",
	"SHA1":   sha1SQL,
}

var searches = map[string]*plan.Func{"CONTAINS": plan.Contains, "STRSTARTS": plan.StartsWith, "STRENDS": plan.EndsWith}

// stringFunction applies the functions of sections 17.4.3 and 17.4.6, but for those with a regular expression.
func stringFunction(name string, args []value) (value, bool) {
	switch name {
	case "STRLEN":
		return newValue(false, newAlt(integerShape, plan.Length.Of(anyText(args[0])))), true
	case "UCASE", "LCASE":
		change := map[string]*plan.Func{"UCASE": plan.Upper, "LCASE": plan.Lower}[name]
		return edit(args[0], func(text plan.Expr) plan.Expr { return change.Of(plan.Unicode(text)) }), true
	case "SUBSTR":
		return edit(args[0], func(text plan.Expr) plan.Expr { return substring(text, args[1:]) }), true
	case "ENCODE_FOR_URI":
		return simple(percentEncoded(anyText(args[0]), "[^"+unreserved+"]")), true
	case "CONCAT":
		return concat(args), true
	case "LANGMATCHES":
		return boolean(langMatches(lowerASCII(plainText(args[0])), lowerASCII(plainText(args[1])))), true
	case "CONTAINS", "STRSTARTS", "STRENDS":
		return boolean(args[0].keep(isString).first(schema.Bool, func(a alt) plan.Expr {
			return searches[name].Of(a.form(), compatibleText(a, args[1]))
		})), true
	case "STRBEFORE", "STRAFTER":
		return args[0].keep(isString).each(func(a alt) []alt { return around(a, compatibleText(a, args[1]), name == "STRAFTER") }), true
	}
	format, isHash := hashes[name]
	if !isHash {
		return value{}, false
	}
	return simple(plan.SQL(schema.Text, format, plainText(args[0]))), true
}

// compatibleText returns the text of a second argument that suits the first (section 17.4.3.1.2).
func compatibleText(first alt, second value) plan.Expr {
	return second.keep(isString).first(schema.Text, func(b alt) plan.Expr {
		if b.Space() == shape.Strings {
			return b.form()
		}
		return plan.When(plan.Equal(first.lang(), b.lang()), b.form())
	})
}

// around gives an empty string without a language where the needle is not found.
func around(a alt, needle plan.Expr, after bool) []alt {
	format := "left($1, greatest(strpos($1, $2) - 1, 0))"
	if after {
		format = "substr($1, strpos($1, $2) + length($2))"
	}
	found := plan.Contains.Of(a.form(), needle)
	return []alt{
		a.withText(plan.When(found, plan.SQL(schema.Text, format, a.form(), needle))),
		newAlt(shape.String, plan.When(plan.Not(found), plan.Text(""))),
	}
}

// substring counts as fn:substring does, with positions kept within what PostgreSQL takes.
func substring(text plan.Expr, bounds []value) plan.Expr {
	args := []plan.Expr{text}
	for _, bound := range bounds {
		positions := []plan.Expr{plan.Null(schema.Int)}
		for _, n := range numbersOf(bound) {
			positions = append(positions, plan.SQL(schema.Int, "CASE WHEN $1 > 1e9 THEN 1e9 WHEN $1 < -1e9 THEN -1e9 ELSE $1 END::int", unary("ROUND", n).expr))
		}
		args = append(args, plan.Coalesce(positions...))
	}
	if len(bounds) == 1 {
		return plan.SQL(schema.Text, "substr($1, $2)", args...)
	}
	return plan.SQL(schema.Text, "substr($1, $2, CASE WHEN $3 < 0 THEN 0 ELSE $3 END)", args...)
}

// concat keeps a language that all the arguments have.
func concat(args []value) value {
	texts, sameLang := make([]plan.Expr, len(args)), []plan.Expr{plan.Bool(len(args) > 0)}
	tag := func(v value) plan.Expr {
		return v.keep(func(a alt) bool { return a.Space() == shape.LangStrings }).
			first(schema.Text, func(a alt) plan.Expr { return plan.When(a.active(), a.lang()) })
	}
	for i, arg := range args {
		texts[i], sameLang = anyText(arg), append(sameLang, plan.Equal(tag(arg), tag(args[0])))
	}
	text, tagged := plan.Concat(texts...), plan.And(plan.Conjuncts(sameLang...)...)
	alts := []alt{newAlt(shape.String, text).when(plan.Not(plan.IsTrue(tagged)))}
	for _, a := range args[:min(1, len(args))] {
		for _, first := range a.alts {
			if first.Space() == shape.LangStrings {
				alts = append(alts, first.withText(plan.When(plan.And(tagged, first.active()), text)))
			}
		}
	}
	return newValue(false, alts...)
}

func langMatches(tag, wanted plan.Expr) plan.Expr {
	return plan.If(plan.Equal(wanted, plan.Text("*")), plan.Not(plan.Equal(tag, plan.Text(""))),
		plan.StartsWith.Of(plan.Concat(tag, plan.Text("-")), plan.Concat(wanted, plan.Text("-"))))
}

package sparql2sql

import (
	"regexp"
	"slices"
	"strings"

	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/model/shape"
	"github.com/risgw/risgw/sparql2sql/plan"
)

// termFunction applies BOUND and the functions of section 17.4.2.
func (e *evaluator) termFunction(name string, args []value) (value, bool) {
	is := func(test func(alt) bool) (value, bool) {
		return boolean(plan.When(args[0].bound(), args[0].any(test))), true
	}
	switch name {
	case "BOUND":
		return boolean(args[0].bound()), true
	case "ISIRI":
		return is(isIRI)
	case "ISBLANK":
		return is(func(a alt) bool { return a.Kind <= shape.Blank })
	case "ISLITERAL":
		return is(isLiteral)
	case "ISNUMERIC":
		var present []plan.Expr
		for _, n := range numbersOf(args[0]) {
			present = append(present, n.present())
		}
		return boolean(plan.When(args[0].bound(), plan.Or(present...))), true
	case "STR":
		return simple(str(args[0])), true
	case "LANG":
		return simple(args[0].keep(isLiteral).first(schema.Text, func(a alt) plan.Expr { return plan.When(a.active(), a.lang()) })), true
	case "DATATYPE":
		return args[0].keep(isLiteral).each(func(a alt) []alt { return e.iri(a.datatype()).when(a.active()).alts }), true
	case "IRI":
		return newValue(false, append(args[0].keep(isIRI).alts, e.iri(e.resolved(plainText(args[0]))).alts...)...), true
	case "BNODE":
		if len(args) == 0 {
			return newValue(true, newAlt(shape.RestBlank, plan.Concat(plan.Text("n"), randomHex()))), true
		}
		return e.blankNode(plainText(args[0])), true
	case "STRDT":
		return e.withDatatype(plainText(args[0]), args[1].keep(isIRI)), true
	case "STRLANG":
		return withLang(plainText(args[0]), plainText(args[1])), true
	case "UUID":
		return e.iri(plan.Concat(plan.Text("urn:uuid:"), randomUUID())), true
	case "STRUUID":
		return simple(randomUUID()), true
	}
	return value{}, false
}

func randomUUID() plan.Expr {
	return plan.Flagged(plan.Total|plan.Volatile, schema.Text, "gen_random_uuid()::text")
}

func randomHex() plan.Expr { return plan.SQL(schema.Text, "replace($1, '-', '')", randomUUID()) }

func simple(text plan.Expr) value { return newValue(false, newAlt(shape.String, text)) }

func str(v value) plan.Expr {
	return v.keep(func(a alt) bool { return isIRI(a) || isLiteral(a) }).first(schema.Text, alt.form)
}

// plainText returns the text of a string without a language.
func plainText(v value) plan.Expr {
	return v.keep(func(a alt) bool { return a.Space() == shape.Strings }).first(schema.Text, alt.form)
}

func constantText(e plan.Expr) (string, bool) {
	c, ok := e.(plan.Const)
	return c.Value, ok && !c.Null
}

func (e *evaluator) iri(text plan.Expr) value {
	if iri, ok := constantText(text); ok {
		return e.constant(rdf.IRI(iri))
	}
	return newValue(false, newAlt(shape.AnyIRI, text))
}

const notInIRI = "[\\x01- <>\"{}|^`\\\\]"

var illegalInIRI = regexp.MustCompile(notInIRI)

// resolved resolves a reference against the query's base. It is NULL unless the result is an absolute IRI.
func (e *evaluator) resolved(reference plan.Expr) plan.Expr {
	base := e.query.Base
	if text, ok := constantText(reference); ok {
		iri := rdf.Resolve(base, text)
		return plan.When(plan.Bool(rdf.IsAbsolute(iri) && !illegalInIRI.MatchString(iri)), plan.Text(iri))
	}
	reference = e.once(reference)
	relative := plan.Null(schema.Text)
	if base != "" {
		// Each form of reference keeps a different part of the base. One with dot segments is an error.
		kept := func(sample string) plan.Expr { return plan.Text(strings.TrimSuffix(rdf.Resolve(base, sample), sample)) }
		prefix := kept("x")
		for _, form := range [][2]string{{"^(#|$)", "#x"}, {"^[?]", "?x"}, {"^/", "/x"}, {"^//", "//x"}} {
			prefix = plan.If(matches(reference, form[0]), kept(form[1]), prefix)
		}
		relative = plan.When(plan.Not(matches(reference, "^([^?#]*/)?[.][.]?([/?#]|$)")), plan.Concat(prefix, reference))
	}
	return plan.When(plan.Not(matches(reference, notInIRI)), plan.If(matches(reference, hasScheme), reference, relative))
}

// blankNode returns one new node for each solution and label.
func (e *evaluator) blankNode(label plan.Expr) value {
	if e.salt == nil {
		e.salt = e.once(randomHex())
	}
	text := plan.Concat(plan.Text("n"), e.salt, plan.SQL(schema.Text, "encode(convert_to($1, 'UTF8'), 'hex')", label))
	return newValue(plan.NeverNull(label), newAlt(shape.RestBlank, text))
}

// withDatatype gives an alternative to each datatype that operators know, unless the datatype is a constant.
func (e *evaluator) withDatatype(form plan.Expr, datatype value) value {
	iri := e.once(str(datatype))
	if name, ok := constantText(iri); ok {
		if text, isConst := constantText(form); isConst && name != rdf.LangString {
			return e.constant(rdf.Literal(text, name))
		}
		return newValue(false, newAlt(shape.Typed(name, schema.Text, false), form).when(plan.Bool(name != rdf.LangString)))
	}
	known := []plan.Expr{plan.Text(rdf.LangString)}
	var alts []alt
	for _, name := range shape.Datatypes {
		known = append(known, plan.Text(name))
		alts = append(alts, newAlt(shape.Typed(name, schema.Text, false), form).when(plan.Equal(iri, plan.Text(name))))
	}
	other := newAlt(shape.AnyDatatype, form, iri).when(plan.And(plan.NotNull(form), plan.Not(plan.In(iri, known...))))
	return newValue(false, slices.Concat(alts, []alt{other})...)
}

const languageTag = "^[a-zA-Z]+(-[a-zA-Z0-9]+)*$"

var isLanguageTag = regexp.MustCompile(languageTag)

func withLang(form, lang plan.Expr) value {
	if tag, ok := constantText(lang); ok {
		return newValue(false, newAlt(shape.Tagged(strings.ToLower(tag), schema.Text), form).when(plan.Bool(isLanguageTag.MatchString(tag))))
	}
	return newValue(false, newAlt(shape.AnyLang, form, lowerASCII(lang)).when(plan.And(plan.NotNull(form), matches(lang, languageTag))))
}

func lowerASCII(text plan.Expr) plan.Expr {
	if constant, ok := constantText(text); ok {
		return plan.Text(strings.ToLower(constant))
	}
	return plan.SQL(schema.Text, `lower($1 COLLATE "C") COLLATE "default"`, text)
}

package sparql2sql

import (
	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/model/shape"
	"github.com/risgw/risgw/sparql2sql/plan"
)

// columnType returns the SQL type that holds every term v may have, or text.
func columnType(v value) schema.Type {
	result := schema.Text
	for i, a := range v.alts {
		switch t := a.columnType(); {
		case i == 0 || holds(t, result):
			result = t
		case !holds(result, t):
			return schema.Text
		}
	}
	return result
}

// holds reports whether a column of one type can show the values of another.
func holds(column, t schema.Type) bool {
	return column == t || column == schema.Text || column == schema.TimestampTZ && t == schema.Timestamp ||
		isExact(t) && (column == schema.Numeric || column == schema.Float)
}

func isInstant(t schema.Type) bool { return t == schema.Timestamp || t == schema.TimestampTZ }

// columnType is text for a literal that may be ill-typed, whose lexical form would otherwise be lost.
func (a alt) columnType() schema.Type {
	if !isLiteral(a) {
		return schema.Text
	}
	t := a.Types[0]
	switch space := a.Space(); {
	case space == shape.Integer && (a.Valid || t == schema.Int):
		return schema.Int
	case space <= shape.Decimal && space.IsNumeric() && (a.Valid || isExact(t)):
		return schema.Numeric
	case space.IsNumeric() && (a.Valid || isExact(t) || t == schema.Float):
		return schema.Float
	case space == shape.Boolean && a.Valid:
		return schema.Bool
	case space == shape.Date && t == schema.Date:
		return t
	case space == shape.DateTime && isInstant(t):
		return t
	case space == shape.DateTime && a.Valid:
		return schema.TimestampTZ
	}
	return schema.Text
}

// typed returns v as a value of its column's type: for text, the bare IRI or lexical form.
func typed(v value, t schema.Type) plan.Expr {
	return v.first(t, func(a alt) plan.Expr {
		switch {
		case a.Kind == shape.Blank:
			return a.label()
		case t == schema.Text:
			return a.form()
		case a.Types[0] == schema.Text:
			return convert(a.value(), t)
		}
		return convert(a.args[0], t)
	})
}

// convert is cast, where a time without a zone is in UTC.
func convert(e plan.Expr, t schema.Type) plan.Expr {
	c, isConst := e.(plan.Const)
	switch from := e.Type(); {
	case t == schema.Float:
		return toFloat(e)
	case from == t || c.Null || !isInstant(t):
		return cast(e, t)
	case from == schema.Date:
		return convert(cast(e, schema.Timestamp), t)
	case isConst && t == schema.TimestampTZ:
		return plan.Const{T: t, Value: c.Value + "+00"}
	case isConst:
		return plan.Const{T: t, Value: c.Value[:len(c.Value)-len("+00")]}
	}
	return plan.UTC.Of(e)
}

// label writes a blank node so that any text gives a valid label, and a file's node never has a template's.
func (a alt) label() plan.Expr {
	if a.Rest {
		return plan.Concat(plan.Text("_:f_"), a.args[0])
	}
	return plan.Concat(plan.Text("_:"), plan.SQL(schema.Text,
		`CASE WHEN $1 COLLATE "C" ~ $2 THEN $1 ELSE 'x_' || encode(convert_to($1, 'UTF8'), 'hex') END`, a.form(), plan.Text("^[A-Za-z0-9]+$")))
}

// nTriples returns v as rdf.Term.String writes it.
func nTriples(v value) plan.Expr {
	return v.first(schema.Text, func(a alt) plan.Expr {
		switch {
		case a.Kind == shape.Blank:
			return a.label()
		case isIRI(a) && a.IsTemplate():
			escaped := a.Text
			escaped.Parts = make([]string, len(a.Text.Parts))
			for i, part := range a.Text.Parts {
				written := rdf.IRI(part).String()
				escaped.Parts[i] = written[1 : len(written)-1]
			}
			return plan.Concat(plan.Text("<"), a.text(escaped), plan.Text(">"))
		case isIRI(a):
			return bracketed(a.args[0])
		}
		quoted := plan.Concat(plan.Text(`"`), a.form(), plan.Text(`"`))
		if c, isConst := a.form().(plan.Const); isConst {
			quoted = plan.Text(rdf.String(c.Value).String())
		} else if a.Types[0] == schema.Text {
			quoted = plan.Concat(plan.Text(`"`), plan.SQL(schema.Text,
				`replace(replace(replace(replace($1, E'\\', E'\\\\'), '"', E'\\"'), E'\n', E'\\n'), E'\r', E'\\r')`, a.args[0]), plan.Text(`"`))
		}
		switch a.Datatype {
		case rdf.XSDString:
			return quoted
		case rdf.LangString:
			return plan.Concat(quoted, plan.Text("@"), a.lang())
		}
		return plan.Concat(quoted, plan.Text("^^"), bracketed(a.datatype()))
	})
}

func bracketed(iri plan.Expr) plan.Expr {
	if c, ok := iri.(plan.Const); ok {
		return plan.Text(rdf.IRI(c.Value).String())
	}

	return plan.Concat(plan.Text("<"), replaceEach(iri, notInIRI, notInIRI, `E'\\u' || upper(lpad(to_hex(ascii(ch)), 4, '0'))`), plan.Text(">"))
}

// lang returns a literal's language tag, which may be empty, where it is active.
func (a alt) lang() plan.Expr {
	if a.Shape == shape.AnyLang {
		return a.args[1]
	}
	return plan.Text(a.Lang)
}

// datatype returns a literal's datatype, where it is active.
func (a alt) datatype() plan.Expr {
	if a.Shape == shape.AnyDatatype {
		return a.args[1]
	}
	return plan.Text(a.Datatype)
}

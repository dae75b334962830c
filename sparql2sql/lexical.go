package sparql2sql

import (
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/model/shape"
	"github.com/risgw/risgw/sparql2sql/plan"
)

const oneToOne = plan.Strict | plan.Total | plan.Injective

// cast converts between types where no value can fail.
func cast(e plan.Expr, t schema.Type) plan.Expr {
	c, isConst := e.(plan.Const)
	switch {
	case e.Type() == t:
		return e
	case isConst && (c.Null || c.T == schema.Int && t == schema.Numeric):
		c.T = t
		return c
	}
	if converted, known := plan.TryCast(e, t); known {
		return plan.NeverRaising(converted)
	}
	return plan.SQL(t, "$1::"+t.String(), e)
}

// lexical returns a value's canonical lexical form, whatever the settings of the connection.
// It agrees with shape.Value.
func lexical(e plan.Expr) plan.Expr {
	if c, ok := e.(plan.Const); ok && !c.Null {
		if form, canonical := shape.Form(c.T, c.Value); canonical {
			return plan.Text(form)
		}
	}
	var format string
	switch e.Type() {
	case schema.Text:
		return e
	case schema.Numeric:
		format = "trim_scale($1)::text"
	case schema.Float:
		return plan.Flagged(oneToOne, schema.Text, `CASE $1 WHEN 'NaN' THEN 'NaN' WHEN 'Infinity' THEN 'INF' WHEN '-Infinity' THEN '-INF' `+
			`ELSE regexp_replace(regexp_replace(ltrim(to_char($1::text::numeric, '9.9999999999999999EEEE')), $2, $3), $4, $5) END`,
			e, plan.Text(`([.][0-9]([0-9]*[1-9])?)0*e`), plan.Text(`\1E`), plan.Text(`E[+]?(-?)0?([0-9]+)`), plan.Text(`E\1\2`))
	case schema.Date, schema.Timestamp:
		format = "to_json($1) #>> '{}'"
	case schema.TimestampTZ:
		format = "(to_json($1 AT TIME ZONE 'UTC') #>> '{}') || 'Z'"
	case schema.Bytes:
		format = "translate(encode($1, 'hex'), 'abcdef', 'ABCDEF')"
	default:
		return cast(e, schema.Text)
	}
	return plan.Flagged(oneToOne, schema.Text, format, e)
}

// The characters that percent-encoding leaves alone: in a URI, and beyond those in an IRI.
const (
	unreserved = `-A-Za-z0-9._~`
	ucschar    = `\u00A0-\uD7FF\uF900-\uFDCF\uFDF0-\uFFEF\U00010000-\U0001FFFD\U00020000-\U0002FFFD\U00030000-\U0003FFFD` +
		`\U00040000-\U0004FFFD\U00050000-\U0005FFFD\U00060000-\U0006FFFD\U00070000-\U0007FFFD\U00080000-\U0008FFFD` +
		`\U00090000-\U0009FFFD\U000A0000-\U000AFFFD\U000B0000-\U000BFFFD\U000C0000-\U000CFFFD\U000D0000-\U000DFFFD\U000E1000-\U000EFFFD`
)

// encoded returns the IRI-safe version of a value. It agrees with shape.Encode.
func encoded(e plan.Expr) plan.Expr {
	text := lexical(e)
	if c, ok := text.(plan.Const); ok && !c.Null {
		return plan.Text(shape.Encode(c.Value))
	}
	switch e.Type() {
	case schema.Text:
		return percentEncoded(text, "[^"+unreserved+ucschar+"]")
	case schema.Timestamp, schema.TimestampTZ, schema.Time:
		return plan.SQL(schema.Text, "replace($1, ':', '%3A')", text)
	default:
		return text
	}
}

func percentEncoded(text plan.Expr, class string) plan.Expr {
	return replaceEach(text, "[^"+unreserved+"]", class,
		`translate(regexp_replace(encode(convert_to(ch, 'UTF8'), 'hex'), '(..)', E'%\\1', 'g'), 'abcdef', 'ABCDEF')`)
}

// replaceEach replaces each character of a class with an SQL expression over ch.
// Text with no character of suspects, which includes the class, takes a quick way.
func replaceEach(text plan.Expr, suspects, class, replacement string) plan.Expr {
	return plan.SQL(schema.Text, `CASE WHEN $1 COLLATE "C" !~ $2 THEN $1 ELSE (SELECT string_agg(CASE WHEN ch COLLATE "C" ~ $3 THEN `+
		replacement+` ELSE ch END, '' ORDER BY n) FROM unnest(string_to_array($1, NULL)) WITH ORDINALITY chars(ch, n)) END`,
		text, plan.Text(suspects), plan.Text(class))
}

func matches(text plan.Expr, pattern string) plan.Expr {
	return plan.Matches.Of(text, plan.Text(pattern))
}

// concatenation builds a shape.Text over values.
func concatenation(t shape.Text, values []plan.Expr) plan.Expr {
	pieces := []plan.Expr{plan.Text(t.Parts[0])}
	for i, arg := range t.Args {
		piece := lexical(values[arg])
		if t.Encode {
			piece = encoded(values[arg])
		}
		pieces = append(pieces, piece, plan.Text(t.Parts[i+1]))
	}
	return plan.Concat(pieces...)
}

func (a alt) text(t shape.Text) plan.Expr { return concatenation(t, a.args) }

// form returns the IRI, the label or the lexical form. An invented node has none.
func (a alt) form() plan.Expr { return a.text(a.Text) }

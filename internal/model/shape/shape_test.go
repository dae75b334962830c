package shape

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/model/schema"
)

func build(t Text, forms []string) string {
	text := t.Parts[0]
	for i, arg := range t.Args {
		form := forms[arg]
		if t.Encode {
			form = Encode(form)
		}
		text += form + t.Parts[i+1]
	}
	return text
}

// A term is an IRI with the shape and the arguments that make it.
type term struct {
	iri   string
	shape *Shape
	args  []string
}

func randomTerm(r *rand.Rand) term {
	pick := func(options ...string) string { return options[r.IntN(len(options))] }
	written := Text{Parts: []string{"x:" + pick("", "a", "a/", "a1", "é", "%20")}, Encode: true}
	var types []schema.Type
	var forms []string
	for i := range 1 + r.IntN(2) {
		written.Args, written.Parts = append(written.Args, i), append(written.Parts, pick("", "", "/", "-", "1", "%2F", "%2f"))
		if r.IntN(2) == 0 {
			types, forms = append(types, schema.Int), append(forms, pick("1", "11", "-1"))
		} else {
			types, forms = append(types, schema.Text), append(forms, pick("", "1", "01", "a", "a1", "1-1", "/", " ", "é"))
		}
	}
	s, texts := Template(IRI, written.Parts, types)
	result := term{iri: build(written, forms), shape: s}
	for _, text := range texts {
		result.args = append(result.args, build(text, forms))
	}
	return result
}

func TestShapesDecideEqualityAsTheTextsDo(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	terms := make([]term, 500)
	for i := range terms {
		terms[i] = randomTerm(r)
		if own := terms[i]; build(own.shape.Text, own.args) != own.iri {
			t.Fatalf("%v with %q does not build %s", own.shape, own.args, own.iri)
		}
	}
	equal := 0
	for _, a := range terms {
		for _, b := range terms {
			want := a.iri == b.iri
			equations, possible := Equate(a.shape, b.shape)
			got := possible && !slices.ContainsFunc(equations, func(e Equation) bool { return build(e.Left, a.args) != build(e.Right, b.args) })
			if got != want || possible != Overlap(a.shape, b.shape) {
				t.Fatalf("%s of %v and %s of %v: equal is %t by %v", a.iri, a.shape, b.iri, b.shape, got, equations)
			}
			if args, ok := a.shape.Match(rdf.IRI(b.iri)); want != (ok && slices.Equal(args, a.args)) {
				t.Fatalf("%v matches %s with %q; %s has %q", a.shape, b.iri, args, a.iri, a.args)
			}
			if want && a.shape.Key() != b.shape.Key() {
				equal++
				general, texts := Generalize([]*Shape{a.shape, b.shape})
				for i, own := range []term{a, b} {
					var args []string
					for _, text := range texts[i] {
						args = append(args, build(text, own.args))
					}
					if build(general.Text, args) != own.iri {
						t.Fatalf("%v, the generalisation of %v and %v, does not build %s", general, a.shape, b.shape, own.iri)
					}
				}
			}
		}
	}
	if equal < 100 {
		t.Errorf("only %d pairs of different shapes built one IRI, which tests little", equal)
	}
}

func TestOnlyCanonicalFormsHaveAValue(t *testing.T) {
	for _, c := range []struct {
		t           schema.Type
		form, value string // an empty value is none
	}{
		{schema.Int, "-7", "-7"}, {schema.Int, "07", ""}, {schema.Int, "+7", ""}, {schema.Int, "9223372036854775808", ""},
		{schema.Numeric, "1.5", "1.5"}, {schema.Numeric, "1.50", ""}, {schema.Numeric, "-0", ""},
		{schema.Float, "8.025E1", "80.25"}, {schema.Float, "-INF", "-Infinity"}, {schema.Float, "80.25", ""},
		{schema.Bool, "true", "t"}, {schema.Bool, "1", ""},
		{schema.Date, "2024-02-29", "2024-02-29"}, {schema.Date, "2023-02-29", ""},
		{schema.TimestampTZ, "2024-01-02T03:04:05.6Z", "2024-01-02 03:04:05.6+00"}, {schema.TimestampTZ, "2024-01-02T03:04:05+00:00", ""},
		{schema.Bytes, "0A", `\x0a`}, {schema.Bytes, "0a", ""},
	} {
		value, ok := Value(c.t, c.form)
		if ok != (c.value != "") || ok && value != c.value {
			t.Errorf("Value(%v, %q) = %q, %t; want %q", c.t, c.form, value, ok, c.value)
		}
		if form, _ := Form(c.t, value); ok && form != c.form {
			t.Errorf("Form(%v, %q) = %q; want %q", c.t, value, form, c.form)
		}
	}
}

package shape

import (
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/model/schema"
)

// Equation says that a text over the arguments of one shape equals a text over those of another.
type Equation struct{ Left, Right Text }

// Equate returns the equations that hold exactly when a and b build the same term.
// It reports false if they never do.
func Equate(a, b *Shape) ([]Equation, bool) {
	switch {
	case a.key == b.key:
		equations := make([]Equation, len(a.Types))
		for i := range equations {
			equations[i] = Equation{argument(i), argument(i)}
		}
		return equations, true
	case a.Kind != b.Kind, a.Kind == Invented, a.Rest && b.IsTemplate(), b.Rest && a.IsTemplate():
		return nil, false
	case a.Kind == Literal:
		return equateLiterals(a, b)
	case a.Text.Encode != b.Text.Encode:
		return []Equation{{a.Text, b.Text}}, true
	case a.separators != b.separators:
		return nil, false
	}
	var equations []Equation
	for i := range a.segments {
		more, ok := equateSegments(a.segments[i], b.segments[i], a.Types, b.Types)
		if !ok {
			return nil, false
		}
		equations = append(equations, more...)
	}
	return equations, true
}

// Overlap reports whether a and b may build the same term.
func Overlap(a, b *Shape) bool {
	if a.key == b.key {
		return true
	}
	if a.Text.Encode && b.Text.Encode {
		// Most pairs of templates differ before their first placeholder.
		if x, y := a.Text.Parts[0], b.Text.Parts[0]; !strings.HasPrefix(x, y) && !strings.HasPrefix(y, x) {
			return false
		}
	}
	_, ok := Equate(a, b)
	return ok
}

func equateLiterals(a, b *Shape) ([]Equation, bool) {
	equations, ok := equateSegments(a.segments[0], b.segments[0], a.Types, b.Types)
	switch {
	case a.isDynamic():
		tag, fits := a.tagOf(b.Datatype, b.Lang)
		return append(equations, Equation{argument(1), constant(tag)}), fits
	case b.isDynamic():
		tag, fits := b.tagOf(a.Datatype, a.Lang)
		return append(equations, Equation{constant(tag), argument(1)}), fits
	}
	return equations, ok && a.Datatype == b.Datatype && a.Lang == b.Lang
}

// tagOf returns the second argument with which a dynamic shape builds literals of a datatype and language.
func (s *Shape) tagOf(datatype, lang string) (string, bool) {
	if s.Datatype == rdf.LangString {
		return lang, lang != ""
	}
	return datatype, datatype != "" && datatype != rdf.LangString && !slices.Contains(Datatypes, datatype)
}

func equateSegments(a, b segment, aTypes, bTypes []schema.Type) ([]Equation, bool) {
	switch {
	case len(a.Args) == 0 && len(b.Args) == 0:
		return nil, a.opaque == b.opaque && a.Parts[0] == b.Parts[0]
	case a.opaque || b.opaque:
		return nil, false
	case len(a.Args) == 0:
		equations, ok := equateSegments(b, a, bTypes, aTypes)
		for i, e := range equations {
			equations[i] = Equation{e.Right, e.Left}
		}
		return equations, ok
	case len(b.Args) == 0:
		forms, ok := a.read(b.Parts[0], aTypes)
		equations := make([]Equation, len(forms))
		for i, form := range forms {
			equations[i] = Equation{argument(a.Args[i]), constant(form)}
		}
		return equations, ok
	}
	prefix, suffix := sharedEnds(a.Text, b.Text)
	left, right := trimEnds(a.Text, prefix, suffix), trimEnds(b.Text, prefix, suffix)
	if !slices.Equal(left.Parts, right.Parts) {
		return []Equation{{left, right}}, endsFit(left, right, bTypes) && endsFit(right, left, aTypes)
	}
	equations := make([]Equation, len(left.Args))
	for i := range equations {
		if !formsOverlap(aTypes[left.Args[i]], bTypes[right.Args[i]]) {
			return nil, false
		}
		equations[i] = Equation{argument(left.Args[i]), argument(right.Args[i])}
	}
	return equations, true
}

// sharedEnds returns the bytes, in whole characters, that texts with arguments share at their start and at their end.
func sharedEnds(a, b Text) (prefix, suffix int) {
	for _, r := range a.Parts[0] {
		if !strings.HasPrefix(b.Parts[0][prefix:], string(r)) {
			break
		}
		prefix += utf8.RuneLen(r)
	}
	x, y := a.Parts[len(a.Args)], b.Parts[len(b.Args)]
	for x != "" {
		r, size := utf8.DecodeLastRuneInString(x)
		if !strings.HasSuffix(y, string(r)) {
			break
		}
		x, y, suffix = x[:len(x)-size], y[:len(y)-size], suffix+size
	}
	return prefix, suffix
}

// endsFit reports whether b can supply the constant ends of a. What the two share has been removed.
func endsFit(a, b Text, bTypes []schema.Type) bool {
	if start := a.Parts[0]; start != "" {
		if b.Parts[0] != "" || bTypes[b.Args[0]] == schema.Int && start[0] != '-' && !isDigit(start[0]) {
			return false
		}
	}
	if end := a.Parts[len(a.Args)]; end != "" {
		last := len(b.Args)
		return b.Parts[last] == "" && (bTypes[b.Args[last-1]] != schema.Int || isDigit(end[len(end)-1]))
	}
	return true
}

// read returns the canonical forms of the arguments with which the segment is text.
func (s segment) read(text string, types []schema.Type) ([]string, bool) {
	text, ok := strings.CutPrefix(text, s.Parts[0])
	if len(s.Args) == 0 || !ok {
		return nil, ok && text == ""
	}
	forms := make([]string, len(s.Args))
	for i, arg := range s.Args {
		if i == len(s.Args)-1 {
			forms[i], ok = strings.CutSuffix(text, s.Parts[i+1])
		} else {
			rest := strings.TrimLeft(strings.TrimPrefix(text, "-"), "0123456789")
			forms[i] = text[:len(text)-len(rest)]
			text, ok = strings.CutPrefix(rest, s.Parts[i+1])
		}
		if _, canonical := Value(types[arg], forms[i]); !ok || !canonical {
			return nil, false
		}
	}
	return forms, true
}

// Match returns the arguments, in PostgreSQL's text format, with which s builds t.
func (s *Shape) Match(t rdf.Term) ([]string, bool) {
	switch {
	case t.Kind == rdf.KindBlank:
		return []string{t.Value}, s.Kind == Blank && s.Rest
	case t.Kind == rdf.KindIRI && s.Kind == IRI:
		return s.MatchText(t.Value)
	case t.Kind != rdf.KindLiteral || s.Kind != Literal:
		return nil, false
	case s.isDynamic():
		tag, ok := s.tagOf(t.Datatype, t.Lang)
		return []string{t.Value, tag}, ok
	case t.Datatype != s.Datatype || t.Lang != s.Lang:
		return nil, false
	}
	return s.MatchText(t.Value)
}

// MatchText returns the arguments, in PostgreSQL's text format, with which the Text of s is text.
func (s *Shape) MatchText(text string) ([]string, bool) {
	if s.Kind == Invented || !strings.HasPrefix(text, s.Text.Parts[0]) {
		return nil, false
	}
	// The commonest template ends in its only placeholder, an integer, which needs no decoding.
	if len(s.Types) == 1 && s.Types[0] == schema.Int && s.Text.Parts[1] == "" {
		value, ok := Value(schema.Int, text[len(s.Text.Parts[0]):])
		return []string{value}, ok
	}
	separators, segments := split(Text{Parts: []string{text}, Encode: s.Text.Encode})
	if separators != s.separators {
		return nil, false
	}
	var values []string
	for i, own := range s.segments {
		forms, ok := own.read(segments[i].Parts[0], s.Types)
		if !ok || own.opaque != segments[i].opaque {
			return nil, false
		}
		for j, form := range forms {
			value, _ := Value(s.Types[own.Args[j]], form)
			values = append(values, value)
		}
	}
	return values, true
}

package catalog

import (
	"slices"
	"strings"

	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/model/shape"
	"github.com/risgw/risgw/internal/model/sqlerr"
	"github.com/risgw/risgw/internal/model/suggest"
	"github.com/risgw/risgw/internal/syntax/mapping"
)

// Mapping is a GLAV mapping over a View.
type Mapping struct {
	*config.Mapping
	View *View
	// Body selects the mapping's rows from the view. It is nil if there can be none.
	Body *Clause
	// Columns are the columns of the body that the head uses, in the body's order.
	Columns []schema.Output
	// Shown are the columns of the mapping's table: Columns, unless the body says otherwise.
	Shown []schema.Output
	// Triples is the head, followed by what it entails.
	Triples []Triple
}

// Quad holds a subject, a predicate, an object and a graph, which is nil for the default graph.
type Quad [4]*Term

// The positions of a Quad.
const (
	S = iota
	P
	O
	G
)

// Triple is a triple of a saturated head, which holds for the rows that meet Clause.
type Triple struct {
	Quad
	Clause   *Clause
	Inferred bool
	line     int
}

// A head resolves the terms of one mapping.
type head struct {
	*loader
	*Mapping
	refs     map[string]schema.Ref // by placeholder
	selected map[string]schema.Ref // the same as the body selects them, where a join makes columns equal
	identity []*Arg                // of its invented nodes
}

func (l *loader) addMapping(cfg *config.Mapping, body *schema.Body) {
	unavailable := body.Unavailable
	if unavailable != nil {
		body = standIn(cfg)
	}
	m := &Mapping{Mapping: cfg, View: l.view(body)}
	if unavailable != nil {
		m.View.Unavailable, l.Incomplete = sqlerr.From(unavailable), true
	}
	h := &head{loader: l, Mapping: m, refs: map[string]schema.Ref{}, selected: map[string]schema.Ref{}}
	if !h.resolvePlaceholders(body) {
		return
	}
	if m.Shown = body.Shown; m.Shown == nil {
		m.Shown = m.View.withoutPadding(m.Columns)
	}
	m.Shown = withDistinctNames(m.Shown)
	var tests []Test
	for _, equal := range body.Equals {
		arg := m.View.column(m.View.representative(equal.Ref))
		value, _ := shape.Value(arg.Type, equal.Value)
		tests = append(tests, Test{arg, value})
	}
	var where []*schema.Snippet
	for _, snippet := range body.Where {
		where = append(where, m.View.snippet(snippet))
	}
	l.Mappings = append(l.Mappings, m)
	if m.Body = m.View.clause(tests, nil, where); m.Body == nil {
		return
	}
	for _, q := range cfg.Head {
		quad := Quad{h.term(q.S), h.term(q.P), h.term(q.O), h.term(q.G)}
		var needed []schema.Ref
		for _, t := range []mapping.Term{q.S, q.P, q.O, q.G} {
			needed = append(needed, h.refsOf(t)...)
		}
		if quad[S].Shape.Kind != shape.Literal {
			m.Triples = append(m.Triples, Triple{Quad: quad, Clause: m.View.clause(tests, needed, where), line: q.Line})
		}
	}
}

// standIn returns a body with a text column for each placeholder.
func standIn(m *config.Mapping) *schema.Body {
	table := &schema.Table{Source: m.Source, Name: m.Name}
	body := &schema.Body{Tables: []*schema.Table{table}}
	for _, placeholder := range mapping.Placeholders(m.Head) {
		name := spellingsOf(m, placeholder)[0]
		if !slices.ContainsFunc(table.Columns, func(c schema.Column) bool { return c.Name == name }) {
			body.Columns = append(body.Columns, schema.Output{Name: name, Ref: schema.Ref{Column: len(table.Columns)}})
			table.Columns = append(table.Columns, schema.Column{Name: name})
		}
	}
	return body
}

func (h *head) resolvePlaceholders(body *schema.Body) bool {
	resolved := true
	used := make([]bool, len(body.Columns))
	for _, q := range h.Head {
		for _, placeholder := range mapping.Placeholders([]mapping.Quad{q}) {
			if _, seen := h.refs[placeholder]; seen {
				continue
			}
			at, fault := findColumn(h.Mapping.Mapping, body, placeholder, q.Line)
			if fault != nil {
				h.fail(fault)
				h.refs[placeholder], resolved = schema.Ref{}, false
				continue
			}
			h.selected[placeholder] = body.Columns[at].Ref
			h.refs[placeholder], used[at] = h.View.representative(body.Columns[at].Ref), true
		}
	}
	for i, column := range body.Columns {
		if used[i] {
			h.Columns = append(h.Columns, column)
		}
	}
	return resolved
}

// findColumn resolves a placeholder by SQL's case folding first, and by exact spelling second.
func findColumn(m *config.Mapping, body *schema.Body, placeholder string, line int) (int, *config.Fault) {
	at := config.Position{File: m.At.File, Line: line}
	var names []string
	for _, column := range body.Columns {
		names = append(names, column.Name)
	}
	for _, spelling := range spellingsOf(m, placeholder) {
		first := slices.Index(names, spelling)
		if first < 0 {
			continue
		}
		if slices.ContainsFunc(body.Columns, func(c schema.Output) bool {
			join := [2]schema.Ref{c.Ref, body.Columns[first].Ref}
			return c.Name == spelling && join[0] != join[1] &&
				!slices.Contains(body.Joins, join) && !slices.Contains(body.Joins, [2]schema.Ref{join[1], join[0]})
		}) {
			return 0, at.Faultf("the body of mapping %q has two columns called %q", m.Name, spelling).
				WithHint("Give one of them another name with AS.")
		}
		return first, nil
	}
	fault := at.Faultf("the body of mapping %q has no column {%s}", m.Name, placeholder)
	if nearest, isClose := suggest.Nearest(placeholder, names); isClose {
		return 0, fault.WithHint("Did you mean {%s}?", nearest)
	}
	return 0, fault.WithHint("Its columns are %s.", strings.Join(names, ", "))
}

func spellingsOf(m *config.Mapping, placeholder string) []string {
	if inner, quoted := strings.CutSuffix(placeholder, `"`); quoted {
		inner = inner[strings.LastIndex(inner, `."`)+1:]
		return []string{strings.ReplaceAll(strings.TrimPrefix(inner, `"`), `""`, `"`), placeholder}
	}
	fold := func(r rune) rune {
		if 'A' <= r && r <= 'Z' {
			return r + 'a' - 'A'
		}
		return r
	}
	unqualified := placeholder[strings.LastIndexByte(placeholder, '.')+1:]
	spellings := []string{strings.Map(fold, placeholder), placeholder, strings.Map(fold, unqualified), unqualified}
	if m.SQL == "" {
		spellings[0], spellings[1] = spellings[1], spellings[0]
	}
	return spellings
}

// isSpelled reports whether a term takes its values as the source casts them to text.
func (h *head) isSpelled(t mapping.Term) bool {
	templates := []mapping.TermKind{mapping.IRITemplate, mapping.IRIColumn, mapping.BlankTemplate, mapping.LiteralTemplate}
	return h.SourceSpelling && slices.Contains(templates, t.Kind)
}

// refsOf returns the column for each placeholder of a term.
func (h *head) refsOf(t mapping.Term) []schema.Ref {
	refs := make([]schema.Ref, len(t.Columns))
	for i, placeholder := range t.Columns {
		refs[i] = h.refs[placeholder]
		if h.isSpelled(t) {
			refs[i] = h.View.spelled(h.selected[placeholder])
		}
		refs[i] = h.asGeometryLiteral(t, refs[i])
	}
	return refs
}

func (h *head) term(t mapping.Term) *Term {
	refs := h.refsOf(t)
	types := make([]schema.Type, len(refs))
	text := shape.Text{Parts: t.Parts, Encode: t.Kind == mapping.IRITemplate}
	casts := false
	for i, ref := range refs {
		types[i] = h.View.column(ref).Type
		if h.isSpelled(t) && h.View.Cast(ref) != "" {
			types[i], casts = schema.Text, true
		}
		text.Args = append(text.Args, i)
	}
	switch {
	case t.Kind == 0 || t.Kind == mapping.Constant:
		return h.constant(t.Const)
	case t.Kind == mapping.Existential:
		return h.invented(t.Name)
	case t.Kind == mapping.TaggedColumns:
		return h.View.term(shape.AnyLang, h.View.lexical(refs[0], false), h.View.lexical(refs[1], true))
	case t.Kind == mapping.TypedColumns:
		return h.View.term(shape.AnyDatatype, h.View.lexical(refs[0], false), h.View.lexical(refs[1], false))
	case t.Kind == mapping.IRIColumn || t.Base != "":
		if t.Base == "" && text.IsArgument() && types[0] == schema.Text && !casts {
			return h.View.term(shape.AnyIRI, h.View.column(refs[0]))
		}
		return h.View.term(shape.AnyIRI, h.View.arg(Arg{Refs: refs, Text: text, Base: t.Base, Casts: casts}))
	case t.Kind == mapping.IRITemplate:
		return h.template(shape.IRI, t.Parts, refs, types, casts)
	case t.Kind == mapping.BlankTemplate:
		return h.template(shape.Blank, t.Parts, refs, types, casts)
	}
	arg := h.text(text, refs, casts)
	switch {
	case t.Lang != "":
		return h.View.term(h.intern(shape.Tagged(t.Lang, arg.Type)), arg)
	case t.Datatype != "":
		arg = h.View.suited(arg, t.Datatype)
		valid := arg.Type == schema.Int && t.Datatype == rdf.XSDDecimal
		return h.View.term(h.intern(shape.Typed(t.Datatype, arg.Type, valid)), arg)
	case t.Kind == mapping.LiteralTemplate:
		return h.View.term(h.intern(shape.Typed(rdf.XSDString, arg.Type, true)), arg)
	}
	return h.View.term(h.intern(shape.Natural(arg.Type)), arg)
}

func (h *head) template(kind shape.Kind, parts []string, refs []schema.Ref, types []schema.Type, casts bool) *Term {
	if len(refs) == 0 && kind == shape.IRI {
		return h.constant(rdf.IRI(parts[0]))
	}
	if len(refs) == 0 {
		anyLabel, _ := shape.Template(kind, []string{"", ""}, []schema.Type{schema.Text})
		return h.View.term(h.intern(anyLabel), h.text(shape.Text{Parts: parts}, nil, false))
	}
	s, texts := shape.Template(kind, parts, types)
	args := make([]*Arg, len(texts))
	for i, text := range texts {
		args[i] = h.text(text, refs, casts)
	}
	return h.View.term(h.intern(s), args...)
}

// text returns the argument that is a text over refs.
func (h *head) text(t shape.Text, refs []schema.Ref, casts bool) *Arg {
	casts = casts && slices.ContainsFunc(t.Args, func(arg int) bool { return h.View.Cast(refs[arg]) != "" })
	if t.IsArgument() && !casts {
		return h.View.column(refs[t.Args[0]])
	}
	own := Arg{Text: shape.Text{Parts: t.Parts, Encode: t.Encode}, Casts: casts}
	for i, arg := range t.Args {
		own.Refs, own.Text.Args = append(own.Refs, refs[arg]), append(own.Text.Args, i)
	}
	return h.View.arg(own)
}

// invented returns the node of an existential variable: one for each combination of the
// columns that the head uses. A column that is a key stands for the whole combination.
func (h *head) invented(variable string) *Term {
	if h.identity == nil {
		var refs []schema.Ref
		for _, column := range h.Columns {
			refs = append(refs, h.View.representative(column.Ref))
		}
		isKey := func(r schema.Ref) bool {
			return h.View.notNull(r) && !slices.Contains(h.View.Determined([]schema.Ref{r}), false)
		}
		if at := slices.IndexFunc(refs, isKey); at >= 0 {
			refs = refs[at : at+1]
		}
		if len(refs) == 0 || slices.ContainsFunc(refs, func(r schema.Ref) bool { return !h.View.notNull(r) }) {
			h.identity, refs = []*Arg{h.View.arg(Arg{Refs: refs, IsRow: true})}, nil
		}
		for _, r := range refs {
			h.identity = append(h.identity, h.View.column(r))
		}
	}
	types := make([]schema.Type, len(h.identity))
	for i, arg := range h.identity {
		types[i] = arg.Type
	}
	return h.View.term(h.intern(shape.Invention(h.Name+"?"+variable, types)), h.identity...)
}

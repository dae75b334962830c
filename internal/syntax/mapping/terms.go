package mapping

import (
	"regexp"
	"slices"
	"strings"

	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/syntax/rdfsyntax/scan"
	"github.com/risgw/risgw/internal/syntax/textfile"
)

// nameExtras may stand unescaped in a head's prefixed names, beyond what Turtle allows.
const nameExtras = "/#&?=+~"

func (p *parser) term(what string) Term {
	switch p.Skip() {
	case '[':
		return p.propertyList()
	case '(':
		return p.collection()
	case '?':
		return p.variable()
	case '_':
		return p.blank()
	case '"', '\'':
		return p.annotated(p.quoted())
	case '{':
		t := p.annotated(Term{Kind: LiteralColumn, Parts: []string{"", ""}, Columns: []string{p.placeholder()}})
		if p.Terms && t.Lang+t.Datatype == "" {
			t.Kind = TermColumn
		}
		return t
	}
	if literal, ok := p.BareLiteral(); ok {
		return Const(literal)
	}
	return p.iri(what)
}

func (p *parser) variable() Term {
	p.Take(1)
	end := strings.IndexFunc(p.Rest(), func(r rune) bool { return !scan.IsNameChar(r) })
	if end < 0 {
		end = len(p.Rest())
	}
	if end == 0 {
		p.Expected("a variable's name")
	}
	return Term{Kind: Existential, Name: p.Take(end)}
}

func (p *parser) blank() Term {
	p.Expect("_:")
	t := p.name()
	if len(t.Columns) > 0 {
		t.Kind = BlankTemplate
		return t
	}
	if t.Parts[0] == "" {
		p.Expected("a blank node's label")
	}
	return Term{Kind: Existential, Name: "_:" + t.Parts[0]}
}

var dotsBeforePlaceholder = regexp.MustCompile(`^\.*\{\S`)

// name reads the parts and columns of a local name or a label.
func (p *parser) name() Term {
	var t Term
	for {
		part := p.NamePiece(nameExtras)
		ahead := dotsBeforePlaceholder.FindStringIndex(p.Rest())
		if ahead == nil {
			t.Parts = append(t.Parts, part)
			return t
		}
		t.Parts = append(t.Parts, part+p.Take(strings.IndexByte(p.Rest(), '{')))
		t.Columns = append(t.Columns, p.placeholder())
	}
}

func (p *parser) iri(what string) Term {
	var t Term
	if p.Skip() == '<' {
		p.Take(1)
		for t.Parts = []string{p.IRIPiece()}; p.Peek() == '{'; t.Parts = append(t.Parts, p.IRIPiece()) {
			t.Columns = append(t.Columns, p.placeholder())
		}
		p.CloseIRI()
		p.CheckIRI(strings.Join(t.Parts, ""))
	} else {
		namespace := p.namespace(what)
		t = p.name()
		t.Parts[0] = namespace + t.Parts[0]
	}

	var absolute bool
	written := strings.Join(t.Parts, "{…}")
	if len(t.Columns) == 0 {
		t = Const(rdf.IRI(rdf.Resolve(p.Base, written)))
		absolute = rdf.IsAbsolute(t.Const.Value)
	} else {
		if t.Kind = IRITemplate; t.isOneColumn() {
			t.Kind = IRIColumn
		}
		t, absolute = t.WithBase(p.Base)
	}
	if !absolute {
		p.Fail(textfile.Errorf(p.Line(), "the IRI <%s> is relative", written).
			WithHint("Start it with a scheme such as http://, or use a prefix."))
	}
	return t
}

func (t Term) isOneColumn() bool { return len(t.Columns) == 1 && t.Parts[0] == "" && t.Parts[1] == "" }

func (p *parser) quoted() Term {
	t := Term{Kind: LiteralTemplate}
	for quotes := p.OpenString(); ; {
		part, closed := p.StringPiece(quotes, !p.inRule)
		if t.Parts = append(t.Parts, part); closed {
			return t
		}
		t.Columns = append(t.Columns, p.placeholder())
	}
}

// annotated reads the language or datatype of a literal.
func (p *parser) annotated(t Term) Term {
	switch {
	case p.Skip() == '@' && strings.HasPrefix(p.Rest(), "@{"):
		return p.taggedByColumn(t)
	case p.Peek() == '@':
		t.Lang = p.LangTag()
	case p.Accept("^^"):
		t.Datatype = p.datatype()
	}
	switch {
	case len(t.Columns) > 0:
		if t.isOneColumn() && t.Lang+t.Datatype != "" {
			t.Kind = LiteralColumn
		}
		return t
	case t.Lang != "":
		return Const(rdf.LangLiteral(t.Parts[0], t.Lang))
	case t.Datatype != "":
		return Const(rdf.Literal(t.Parts[0], t.Datatype))
	}
	return Const(rdf.String(t.Parts[0]))
}

func (p *parser) taggedByColumn(text Term) Term {
	p.Take(1)
	tag := p.placeholder()
	if !text.isOneColumn() {
		p.Fail(textfile.Errorf(p.Line(), "a language tag can come from a column only if the text is one column too").
			WithHint("Build the text in the body, and write {text}@{%s}.", tag))
		return text
	}
	return Term{Kind: TaggedColumns, Parts: []string{"", "@", ""}, Columns: []string{text.Columns[0], tag}}
}

// namespace reads a prefix. One that is not declared is a fault that does not stop the reading.
func (p *parser) namespace(what string) string {
	prefix := p.Prefix(what)
	if namespace, ok := p.Prefixes[prefix]; ok || p.Err() != nil {
		return namespace
	}
	if !slices.Contains(p.undeclared, prefix) {
		p.undeclared, p.faults = append(p.undeclared, prefix), append(p.faults, p.Undeclared(prefix, p.Prefixes))
	}
	return Undeclared + prefix + ":"
}

func (p *parser) datatype() string {
	datatype := p.iri("a datatype")
	switch {
	case datatype.Kind != Constant:
		p.Failf("a datatype cannot come from a column")
	case datatype.Const.Value == rdf.LangString:
		p.Failf("write a language tag such as @en instead of ^^rdf:langString")
	case p.Ontop && datatype.Const.Value == rdf.RDFS+"Literal":
		return rdf.XSDString
	}
	return datatype.Const.Value
}

// placeholderText allows braces between double quotes, which inside a string may be escaped.
var placeholderText = regexp.MustCompile(`^\{((?:"[^"\n]*"|[^{}"\n])*)\}`)

// placeholder reads a column's name with its braces.
func (p *parser) placeholder() string {
	match := placeholderText.FindStringSubmatch(p.Rest())
	switch {
	case p.inRule:
		p.Fail(textfile.Errorf(p.Line(), "a rule has no columns, so it cannot use a placeholder").WithHint("Write a variable such as ?x."))
	case match == nil:
		p.Fail(textfile.Errorf(p.Line(), `a placeholder lacks its closing "}"`).WithHint(`In a string, write a plain brace as \{.`))
	case strings.TrimSpace(match[1]) == "":
		p.Failf("a placeholder names no column")
	default:
		p.Take(len(match[0]))
		return strings.ReplaceAll(strings.TrimSpace(match[1]), `\"`, `"`)
	}
	return ""
}

package mapping

import (
	"strings"

	"github.com/risgw/risgw/internal/model/rdf"
)

var stringEscapes = strings.NewReplacer(`\`, `\\`, `"`, `\"`, "\n", `\n`, "\r", `\r`, "{", `\{`, "}", `\}`)

// String writes t for people, much as a head would, with no prefixes. The zero Term is empty.
func (t Term) String() string {
	switch t.Kind {
	case Constant:
		return t.Const.String()
	case Existential:
		if strings.HasPrefix(t.Name, "_:") || strings.HasPrefix(t.Name, "[") {
			return t.Name
		}
		return "?" + t.Name
	case IRITemplate, IRIColumn:
		return "<" + t.template() + ">"
	case BlankTemplate:
		return "_:" + t.template()
	case LiteralColumn, TermColumn, TaggedColumns:
		return t.template() + t.annotation()
	case LiteralTemplate:
		return `"` + t.template() + `"` + t.annotation()
	}
	return ""
}

func (t Term) template() string {
	var b strings.Builder
	for i, part := range t.Parts {
		if i > 0 {
			b.WriteString("{" + t.Columns[i-1] + "}")
		}
		b.WriteString(stringEscapes.Replace(part))
	}
	return b.String()
}

func (t Term) annotation() string {
	switch {
	case t.Lang != "":
		return "@" + t.Lang
	case t.Datatype != "":
		return "^^" + rdf.IRI(t.Datatype).String()
	}
	return ""
}

// String writes q's terms with spaces between them, the graph last.
func (q Quad) String() string {
	return strings.TrimSuffix(strings.Join([]string{q.S.String(), q.P.String(), q.O.String(), q.G.String()}, " "), " ")
}

package rdfsyntax

import (
	"cmp"
	"encoding/xml"
	"maps"
	"slices"
	"strings"
)

var (
	textEscapes      = strings.NewReplacer("&", "&amp;", "<", "&lt;", ">", "&gt;", "\r", "&#xD;")
	attributeEscapes = strings.NewReplacer("&", "&amp;", "<", "&lt;", `"`, "&quot;", "\t", "&#x9;", "\n", "&#xA;", "\r", "&#xD;")
)

// canonicalContent writes what e holds as Exclusive XML Canonicalization with comments does.
func canonicalContent(e *element) string {
	var b strings.Builder
	writeContent(&b, e, map[string]string{"xml": xmlNamespace})
	return b.String()
}

// writeContent is given the namespaces that the enclosing output has declared.
func writeContent(b *strings.Builder, e *element, written map[string]string) {
	for _, item := range e.content {
		switch item := item.(type) {
		case *element:
			writeElement(b, item, written)
		case xml.CharData:
			b.WriteString(textEscapes.Replace(string(item)))
		case xml.Comment:
			b.WriteString("<!--" + string(item) + "-->")
		case xml.ProcInst:
			b.WriteString("<?" + strings.TrimSuffix(item.Target+" "+string(item.Inst), " ") + "?>")
		}
	}
}

func writeElement(b *strings.Builder, e *element, written map[string]string) {
	used := map[string]string{e.prefix: e.space}
	for _, a := range e.attributes {
		if a.prefix != "" {
			used[a.prefix] = a.space
		}
	}
	b.WriteString("<" + e.String())
	for _, prefix := range slices.Sorted(maps.Keys(used)) {
		if outer := written[prefix]; outer != used[prefix] {
			writeAttribute(b, strings.TrimSuffix("xmlns:"+prefix, ":"), used[prefix])
			written[prefix] = used[prefix]
			defer func() { written[prefix] = outer }()
		}
	}
	for _, a := range slices.SortedFunc(slices.Values(e.attributes), func(a, b attribute) int {
		return cmp.Or(cmp.Compare(a.space, b.space), cmp.Compare(a.local, b.local))
	}) {
		writeAttribute(b, a.String(), a.value)
	}
	b.WriteString(">")
	writeContent(b, e, written)
	b.WriteString("</" + e.String() + ">")
}

func writeAttribute(b *strings.Builder, name, value string) {
	b.WriteString(" " + name + `="` + attributeEscapes.Replace(value) + `"`)
}

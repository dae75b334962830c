package shape

import (
	"fmt"
	"net/url"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/risgw/risgw/internal/model/schema"
)

// A segment is a stretch of a template between two separators, which are the characters
// that percent-encoding never leaves in a value. Two IRIs are equal exactly when their
// separators and segments are, so segments are compared one by one and without encoding.
type segment struct {
	Text        // its parts are decoded
	opaque bool // a part is not the encoding of any text, and is left as written
}

func split(t Text) (separators string, segments []segment) {
	if !t.Encode {
		return "", []segment{{Text: t}}
	}
	current := Text{}
	for i, part := range t.Parts {
		for {
			at := strings.IndexFunc(part, func(r rune) bool { return r != '%' && !isUnreserved(r) })
			if at < 0 {
				break
			}
			_, size := utf8.DecodeRuneInString(part[at:])
			current.Parts = append(current.Parts, part[:at])
			segments = append(segments, decodeSegment(current))
			separators += part[at : at+size]
			current, part = Text{}, part[at+size:]
		}
		current.Parts = append(current.Parts, part)
		if i < len(t.Args) {
			current.Args = append(current.Args, t.Args[i])
		}
	}
	return separators, append(segments, decodeSegment(current))
}

func decodeSegment(t Text) segment {
	decoded := Text{Parts: slices.Clone(t.Parts), Args: t.Args}
	for i, part := range t.Parts {
		if !strings.Contains(part, "%") {
			continue
		}
		text, err := url.PathUnescape(part)
		if err != nil || !utf8.ValidString(text) || strings.ContainsRune(text, 0) || Encode(text) != part {
			return segment{Text: t, opaque: true}
		}
		decoded.Parts[i] = text
	}
	return segment{Text: decoded}
}

// isUnreserved reports whether r is in the production iunreserved of RFC 3987.
func isUnreserved(r rune) bool {
	switch {
	case r < utf8.RuneSelf:
		return 'a' <= r && r <= 'z' || 'A' <= r && r <= 'Z' || isDigit(byte(r)) || strings.ContainsRune("-._~", r)
	case r < 0x10000:
		return 0xA0 <= r && r <= 0xD7FF || 0xF900 <= r && r <= 0xFDCF || 0xFDF0 <= r && r <= 0xFFEF
	}
	return r&0xFFFF <= 0xFFFD && (r < 0xE0000 || 0xE1000 <= r && r < 0xF0000)
}

func isDigit(c byte) bool { return '0' <= c && c <= '9' }

// Encode returns the IRI-safe version of a value, as section 7.3 of R2RML defines it.
func Encode(value string) string {
	var b strings.Builder
	for _, r := range value {
		if isUnreserved(r) {
			b.WriteRune(r)
			continue
		}
		for _, c := range []byte(string(r)) {
			fmt.Fprintf(&b, "%%%02X", c)
		}
	}
	return b.String()
}

// Template returns the shape of an IRI or blank node template over placeholders of the
// given types, and how each of its arguments is made from them. Placeholders that could
// not be told apart in the result, as in {a}{b}, become one argument.
func Template(kind Kind, parts []string, types []schema.Type) (*Shape, []Text) {
	text := Text{Parts: parts, Encode: kind == IRI}
	for i := range types {
		text.Args = append(text.Args, i)
	}
	separators, segments := split(text)
	b := newBuilder(kind, separators)
	var args []Text
	for _, seg := range segments {
		last := len(seg.Parts) - 1
		switch {
		case seg.opaque && last > 0:
			return AnyIRI, []Text{text}
		case isInjective(seg.Text, types):
			b.keep(seg, types)
			for _, arg := range seg.Args {
				args = append(args, argument(arg))
			}
		default:
			b.collapse(seg.Parts[0], seg.Parts[last])
			args = append(args, trimEnds(seg.Text, len(seg.Parts[0]), len(seg.Parts[last])))
		}
	}
	return b.shape(), args
}

// isInjective reports whether the end of every argument but the last can be found in the text.
func isInjective(t Text, types []schema.Type) bool {
	for i := 1; i < len(t.Args); i++ {
		if types[t.Args[i-1]] != schema.Int || t.Parts[i] == "" || isDigit(t.Parts[i][0]) {
			return false
		}
	}
	return true
}

// trimEnds removes bytes from the start of the first part and the end of the last.
func trimEnds(t Text, prefix, suffix int) Text {
	parts := slices.Clone(t.Parts)
	last := len(parts) - 1
	parts[0] = parts[0][prefix:]
	parts[last] = parts[last][:len(parts[last])-suffix]
	return Text{Parts: parts, Args: t.Args}
}

// A builder puts a template together, segment by segment.
type builder struct {
	result     Shape
	separators []rune
}

func newBuilder(kind Kind, separators string) *builder {
	return &builder{Shape{Kind: kind, Text: Text{Parts: []string{""}, Encode: kind == IRI}}, []rune(separators)}
}

func (b *builder) keep(seg segment, types []schema.Type) {
	text := &b.result.Text
	for i, part := range seg.Parts {
		if text.Encode && !seg.opaque {
			part = Encode(part)
		}
		text.Parts[len(text.Parts)-1] += part
		if i < len(seg.Args) {
			text.Args = append(text.Args, len(b.result.Types))
			text.Parts = append(text.Parts, "")
			b.result.Types = append(b.result.Types, types[seg.Args[i]])
		}
	}
	if len(b.separators) > 0 {
		text.Parts[len(text.Parts)-1] += string(b.separators[0])
		b.separators = b.separators[1:]
	}
}

// collapse adds a segment with one text argument.
func (b *builder) collapse(prefix, suffix string) {
	b.keep(segment{Text: Text{Parts: []string{prefix, suffix}, Args: []int{0}}}, []schema.Type{schema.Text})
}

func (b *builder) shape() *Shape { return finish(&b.result) }

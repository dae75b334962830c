package obda

import (
	"errors"
	"strings"

	"github.com/risgw/risgw/internal/syntax/mapping"
	"github.com/risgw/risgw/internal/syntax/textfile"
)

const collectionEnd = "]]"

// entry is one mapping as it is written.
type entry struct {
	id             line
	target, source field
}

// field is a value that may span lines.
type field []line

// text keeps each line at its distance from the first, so that positions in it can be traced.
func (f field) text() string {
	var b strings.Builder
	for i, l := range f {
		if i > 0 {
			b.WriteString(strings.Repeat("\n", l.number-f[i-1].number))
		}
		b.WriteString(l.text)
	}
	return b.String()
}

// readEntries splits a [MappingDeclaration] at its keys. Empty lines mean nothing, and a line
// that is indented further than its mappingId continues a value, whatever word it starts with.
func (r *reader) readEntries(s section) {
	lines := s.lines
	if n := len(lines); n > 0 && lines[n-1].text == collectionEnd {
		lines = lines[:n-1]
	} else {
		r.report(textfile.Errorf(s.start, "[MappingDeclaration] does not end with %q", collectionEnd).
			WithHint("Put it on a line of its own after the last mapping, and check that the file is not cut short."))
	}
	var current *entry
	var open *field
	for _, l := range lines {
		word := strings.Fields(l.text)[0]
		value := line{l.number, l.indent, strings.TrimSpace(l.text[len(word):])}
		key := strings.ToLower(word)
		switch continues := open != nil && l.indent > current.id.indent; {
		case key == "mappingid" && !continues:
			current, open = &entry{id: value}, nil
			r.entries = append(r.entries, current)
		case current != nil && (key == "target" || key == "source") && (open == nil || l.indent <= (*open)[0].indent):
			if open = &current.target; key == "source" {
				open = &current.source
			}
			if *open != nil {
				r.report(textfile.Errorf(l.number, "the mapping %q has a second %s", current.id.text, key).
					WithHint("Start each mapping with mappingId, and indent the lines that continue a value."))
				open = &field{}
			}
			*open = field{value}
		case l.text[0] == '#' && !continues:
		case open != nil:
			*open = append(*open, l)
		case current == nil:
			r.report(textfile.Errorf(l.number, "expected mappingId, but found %.40q", word))
			current, open = &entry{id: l}, &field{l} // it takes what follows, and is dropped
		default:
			r.report(textfile.Errorf(l.number, "expected target or source, but found %.40q", word))
			open = &field{l}
		}
	}
}

func (r *reader) convert(e *entry, base string) mapping.Imported {
	m := mapping.Imported{Name: e.id.text, Line: e.id.number, SQL: mapping.TrimSQL(e.source.text())}
	if m.SQL == "" {
		r.report(textfile.Errorf(m.Line, "the mapping %q has no source", m.Name))
	} else {
		m.SQLLine = e.source[0].number
	}
	if e.target == nil {
		r.report(textfile.Errorf(m.Line, "the mapping %q has no target", m.Name))
		return m
	}
	offset := e.target[0].number - 1
	head, err := mapping.ParseHead(e.target.text(), mapping.Options{Prefixes: r.prefixes, Base: base, Ontop: true})
	if joined, ok := err.(interface{ Unwrap() []error }); ok {
		for _, inner := range joined.Unwrap() {
			if fault, ok := errors.AsType[*textfile.Error](inner); ok {
				r.report(&textfile.Error{Line: fault.Line + offset, Cause: fault.Cause, Hint: fault.Hint})
			}
		}
	}
	for i := range head {
		head[i].Line += offset
	}
	m.Head = head
	return m
}

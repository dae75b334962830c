package rdfsyntax

import (
	"html"
	"regexp"
	"strings"

	"github.com/risgw/risgw/internal/syntax/textfile"
)

// Entities abbreviate namespaces. These limits leave room for that, and none for exponential growth.
const (
	maxEntitySize  = 4 << 10
	maxEntityDepth = 16
	maxExpansion   = textfile.MaxSize
)

var (
	entityDeclaration = regexp.MustCompile(`<!ENTITY\s+([^\s%]+)\s+(?:"([^"]*)"|'([^']*)'|(SYSTEM|PUBLIC))`)
	entityReference   = regexp.MustCompile(`&[^&;\s<]+;`)
)

// entities expands the general entities of a DOCTYPE's internal subset.
type entities struct {
	line     int
	written  map[string]string
	expanded map[string]string
	err      error
}

// readEntities returns the value of each entity that doctype declares, once it
// knows that expanding the references in body stays within bounds.
func readEntities(doctype, body string, line int) (map[string]string, error) {
	e := entities{line: line, written: map[string]string{}, expanded: map[string]string{}}
	var names []string
	for _, match := range entityDeclaration.FindAllStringSubmatch(doctype, -1) {
		name, value := match[1], match[2]+match[3]
		switch _, known := e.written[name]; {
		case match[4] != "":
			return nil, textfile.Errorf(line, "the entity %q is external, and external entities are never read", name)
		case strings.Contains(value, "<"):
			return nil, textfile.Errorf(line, "the entity %q holds markup, which is not supported", name)
		case !known: // the first declaration binds
			e.written[name] = value
			names = append(names, name)
		}
	}
	total := 0
	for _, name := range names {
		if total += len(e.expand(name, 0)); e.err != nil || total > maxExpansion {
			break
		}
	}
	for piece := range strings.SplitSeq(body, "&") {
		name, _, _ := strings.Cut(piece, ";")
		total += len(e.expanded[name])
	}
	if total > maxExpansion {
		e.failf("entities expand to more than the limit of %d MiB", maxExpansion>>20)
	}
	return e.expanded, e.err
}

func (e *entities) expand(name string, depth int) string {
	if value, ok := e.expanded[name]; ok {
		return value
	}
	if depth > maxEntityDepth {
		e.failf("the entity %q refers to itself, or is nested deeper than the limit of %d", name, maxEntityDepth)
	}
	size := 0
	value := entityReference.ReplaceAllStringFunc(e.written[name], func(reference string) string {
		if e.err != nil || size > maxEntitySize {
			return ""
		}
		inner := reference[1 : len(reference)-1]
		replacement := html.UnescapeString(reference)
		if _, declared := e.written[inner]; declared {
			replacement = e.expand(inner, depth+1)
		} else if replacement == reference {
			e.failf("the entity %q is not declared", inner)
		}
		size += len(replacement)
		return replacement
	})
	if len(value) > maxEntitySize {
		e.failf("the entity %q expands to more than the limit of %d bytes", name, maxEntitySize)
	}
	e.expanded[name] = value
	return value
}

func (e *entities) failf(format string, args ...any) {
	if e.err == nil {
		e.err = textfile.Errorf(e.line, format, args...)
	}
}

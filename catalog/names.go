package catalog

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"net/url"
	"slices"
	"strings"
	"unicode"

	"github.com/risgw/risgw/internal/model/rdf"
)

// longestName is the bytes that PostgreSQL keeps of an identifier.
const longestName = 63

// names gives each IRI a different SQL name, whatever order they come in.
//
// Where two would share a name, one in the namespace of the empty prefix keeps it, or else one that is no stub,
// or else the least IRI. The other is named with its prefix, and failing that, like a name that is too long, ends in a hash.
func (c *Catalog) names(iris []rdf.Term, isStub map[rdf.Term]bool, reserved ...string) map[rdf.Term]string {
	foreign := func(t rdf.Term) int {
		if home, ok := c.Prefixes[""]; ok && t.Value == home+localName(t.Value) {
			return 0
		}
		if isStub[t] {
			return 2
		}
		return 1
	}
	iris = slices.SortedFunc(slices.Values(iris), func(a, b rdf.Term) int { return cmp.Or(foreign(a)-foreign(b), cmp.Compare(a.Value, b.Value)) })
	names, taken := make(map[rdf.Term]string, len(iris)), map[string]bool{"": true}
	for _, name := range reserved {
		taken[name] = true
	}
	plain := func(t rdf.Term) string { return snakeCase(localName(t.Value)) }
	prefixed := func(t rdf.Term) string {
		if name := c.Prefixes.Abbreviate(t); name[0] != '<' {
			return snakeCase(name)
		}
		return ""
	}
	hashed := func(t rdf.Term) string {
		sum, name := sha256.Sum256([]byte(t.Value)), plain(t)
		return strings.ToValidUTF8(name[:min(len(name), longestName-9)], "") + "_" + hex.EncodeToString(sum[:4])
	}
	for _, propose := range []func(rdf.Term) string{plain, prefixed, hashed} {
		for _, iri := range iris {
			if names[iri] != "" {
				continue
			}
			if name := propose(iri); !taken[name] && len(name) <= longestName {
				names[iri], taken[name] = name, true
			}
		}
	}
	return names
}

func localName(iri string) string {
	iri = strings.TrimRight(iri, "/#")
	return iri[strings.LastIndexAny(iri, "/#:")+1:]
}

// snakeCase turns worksFor into works_for, and HTTPServer into http_server.
func snakeCase(name string) string {
	if decoded, err := url.PathUnescape(name); err == nil {
		name = decoded
	}
	var spaced []rune
	runes := []rune(name)
	for i, r := range runes {
		if i > 0 && unicode.IsUpper(r) && (!unicode.IsUpper(runes[i-1]) || i+1 < len(runes) && unicode.IsLower(runes[i+1])) {
			spaced = append(spaced, ' ')
		}
		spaced = append(spaced, unicode.ToLower(r))
	}
	return strings.Join(strings.FieldsFunc(string(spaced), func(r rune) bool { return !unicode.In(r, unicode.L, unicode.N, unicode.M) }), "_")
}

package rdf

import (
	"regexp"
	"strings"
)

var (
	scheme = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9+.-]*:`)
	// references splits scheme, authority, path, query and fragment, each with its delimiter.
	references = regexp.MustCompile(`(?s)^([A-Za-z][A-Za-z0-9+.-]*:)?(//[^/?#]*)?([^?#]*)(\?[^#]*)?(#.*)?$`)
)

// IsAbsolute reports whether an IRI has a scheme.
func IsAbsolute(iri string) bool { return scheme.MatchString(iri) }

// Resolve resolves a reference against a base as RFC 3986, section 5.2 says.
// Unlike net/url it neither encodes nor normalises anything.
func Resolve(base, reference string) string {
	if base == "" || IsAbsolute(reference) {
		return reference
	}
	b, r := references.FindStringSubmatch(base), references.FindStringSubmatch(reference)
	authority, path, query := b[2], r[3], r[4]
	switch {
	case r[2] != "":
		authority = r[2]
	case path == "":
		if query == "" {
			query = b[4]
		}
		return b[1] + authority + b[3] + query + r[5]
	case path[0] == '/':
	case authority != "" && b[3] == "":
		path = "/" + path
	default:
		path = b[3][:strings.LastIndexByte(b[3], '/')+1] + path
	}
	return b[1] + authority + removeDotSegments(path) + query + r[5]
}

func removeDotSegments(path string) string {
	var kept []string
	segments := strings.Split(path, "/")
	for i, segment := range segments {
		if segment != "." && segment != ".." {
			kept = append(kept, segment)
			continue
		}
		if atRoot := len(kept) == 1 && kept[0] == ""; segment == ".." && len(kept) > 0 && !atRoot {
			kept = kept[:len(kept)-1]
		}
		if i == len(segments)-1 {
			kept = append(kept, "")
		}
	}
	return strings.Join(kept, "/")
}

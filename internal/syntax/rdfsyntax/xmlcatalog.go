package rdfsyntax

import (
	"net/url"
	"path/filepath"
	"strings"

	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/syntax/textfile"
)

// CatalogName is the name of the XML catalog that Protégé keeps beside an ontology.
const CatalogName = "catalog-v001.xml"

// Catalog says where the documents of some IRIs are kept, as an OASIS XML catalog does. The zero Catalog is empty.
type Catalog struct {
	exact    map[string]string
	rewrites map[string]string // by the start that they replace
}

// ReadCatalog reads the entries uri and rewriteURI of a file. Its errors are like those of textfile.Read.
func ReadCatalog(path string) (Catalog, error) {
	text, err := textfile.Read(path)
	if err != nil {
		return Catalog{}, err
	}
	return parseCatalog(text, FileURL(path))
}

func parseCatalog(text, base string) (Catalog, error) {
	root, err := parseXML(text)
	if err != nil {
		return Catalog{}, err
	}
	if root.local != "catalog" {
		return Catalog{}, textfile.Errorf(root.line, "the root of an XML catalog is <catalog>, not <%s>", root)
	}
	c := Catalog{exact: map[string]string{}, rewrites: map[string]string{}}
	c.read(root, base)
	return c, nil
}

func (c Catalog) read(e *element, base string) {
	base = e.base(base)
	add := func(entries map[string]string, key, location string) {
		if _, isTaken := entries[key]; !isTaken && key != "" { // The first entry decides.
			entries[key] = rdf.Resolve(base, strings.ReplaceAll(location, `\`, "/"))
		}
	}
	switch e.local {
	case "uri":
		add(c.exact, strings.TrimRight(e.attribute("name"), "#/"), e.attribute("uri"))
	case "rewriteURI":
		add(c.rewrites, e.attribute("uriStartString"), e.attribute("rewritePrefix"))
	}
	for _, child := range e.children() {
		c.read(child, base)
	}
}

// File returns the path of the document with an IRI. It is empty unless the IRI, or its entry, names a local file.
func (c Catalog) File(iri string) string {
	location, isListed := c.exact[strings.TrimRight(iri, "#/")]
	if !isListed {
		longest := ""
		for start := range c.rewrites {
			if strings.HasPrefix(iri, start) && len(start) > len(longest) {
				longest = start
			}
		}
		location = c.rewrites[longest] + iri[len(longest):]
	}
	parsed, err := url.Parse(location)
	if err != nil || parsed.Scheme != "file" || parsed.Host != "" && parsed.Host != "localhost" {
		return ""
	}
	return filepath.FromSlash(parsed.Path)
}

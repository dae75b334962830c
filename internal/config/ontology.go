package config

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/syntax/rdfsyntax"
	"github.com/risgw/risgw/internal/syntax/textfile"
)

var (
	owlImports    = rdf.IRI(rdf.OWL + "imports")
	owlOntology   = rdf.IRI(rdf.OWL + "Ontology")
	owlVersionIRI = rdf.IRI(rdf.OWL + "versionIRI")

	// ontologyExtensions are those of the files that a folder gives.
	ontologyExtensions = []string{".ttl", ".owl", ".rdf", ".rdfs", ".owx", ".ofn", ".jsonld", ".nt", ".nq", ".trig", ".n3"}
)

// ontologyReader gathers the files of an ontology, each once. Nothing is ever fetched.
type ontologyReader struct {
	*loader
	// known holds what an import may call the files so far: their IRIs, version IRIs, URLs and names.
	known map[string]bool
	// catalogs holds the XML catalogs that were read, the earliest first, and folders where one was sought.
	catalogs []rdfsyntax.Catalog
	folders  []string
}

func (l *loader) readOntology(v value) {
	r := &ontologyReader{loader: l, known: map[string]bool{}}
	for _, namespace := range rdf.BuiltinPrefixes() {
		r.known[bareIRI(namespace)] = true
	}
	for _, item := range v.items() {
		if item.isMap() {
			item.decode(keys{"catalog": r.readListedCatalog})
			continue
		}
		for _, path := range item.paths(ontologyExtensions) {
			item.checkRead(path, r.read(path))
		}
	}
	// The list grows by what is imported.
	for i := 0; i < len(l.config.Ontology); i++ {
		r.readImports(l.config.Ontology[i])
	}
}

func bareIRI(iri string) string { return strings.TrimRight(iri, "#/") }

func (r *ontologyReader) read(path string) error {
	if r.known[rdfsyntax.FileURL(path)] {
		return nil
	}
	parsed, err := rdfsyntax.ReadFile(path, rdfsyntax.Options{BlankPrefix: fmt.Sprintf("d%db", len(r.config.Ontology))})
	if err != nil {
		return err
	}
	if len(parsed.Quads) == 0 {
		r.warn(Position{File: path}.Faultf("the file has no triple"))
	}
	r.known[filepath.Base(path)], r.known[rdfsyntax.FileURL(path)] = true, true
	for _, q := range parsed.Quads {
		if q.P == rdf.Type && q.O == owlOntology {
			r.known[bareIRI(q.S.Value)] = true
		} else if q.P == owlVersionIRI {
			r.known[bareIRI(q.O.Value)] = true
		}
	}
	r.config.Ontology = append(r.config.Ontology, Document{File: path, Quads: parsed.Quads, Lines: parsed.Lines})
	return nil
}

func (l *loader) warn(fault *Fault) { l.config.Warnings = append(l.config.Warnings, fault) }

func (r *ontologyReader) readImports(document Document) {
	for i, q := range document.Quads {
		if q.P != owlImports || r.known[bareIRI(q.O.Value)] {
			continue
		}
		at, iri := Position{document.File, document.Lines[i]}, bareIRI(q.O.Value)
		path, err := r.locateImport(q.O.Value, filepath.Dir(document.File))
		if path != "" {
			path = writtenFrom(filepath.Dir(document.File), path)
			r.dependOn(path)
			err = r.read(path)
		}
		switch {
		case path != "" && err == nil, r.known[iri[strings.LastIndexByte(iri, '/')+1:]]:
		case err != nil:
			r.warn(at.Faultf("the imported ontology %s cannot be read, so its axioms are not used: %s", q.O, firstLine(err)))
		default:
			r.warn(at.Faultf("the imported ontology %s is not among the listed files, so its axioms are not used", q.O).
				WithHint(`Download it, and add the file to "ontology" or to %s.`, rdfsyntax.CatalogName))
		}
	}
}

// writtenFrom writes an absolute path as a folder's is, so that messages name all files alike.
func writtenFrom(folder, path string) string {
	absolute, _ := filepath.Abs(folder)
	if relative, err := filepath.Rel(absolute, path); err == nil && filepath.IsLocal(relative) {
		return filepath.Join(folder, relative)
	}
	return path
}

func firstLine(err error) string {
	line, _, _ := strings.Cut(err.Error(), "\n")
	return line
}

// locateImport returns the file that an import in a folder means, or the empty string.
// The error is that of a catalog in the folder which cannot be read.
func (r *ontologyReader) locateImport(iri, folder string) (string, error) {
	var fault error
	if !slices.Contains(r.folders, folder) {
		r.folders = append(r.folders, folder)
		fault = r.readCatalogIn(folder)
	}
	for _, catalog := range r.catalogs {
		if path := catalog.File(iri); path != "" {
			return path, nil
		}
	}
	// An import may also name a file itself.
	path := rdfsyntax.Catalog{}.File(iri)
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return "", fault
	}
	return path, nil
}

func (r *ontologyReader) readCatalogIn(folder string) error {
	path := filepath.Join(folder, rdfsyntax.CatalogName)
	catalog, err := rdfsyntax.ReadCatalog(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	r.dependOn(path)
	r.catalogs = append(r.catalogs, catalog)
	if fault, ok := errors.AsType[*textfile.Error](err); ok {
		return Position{path, fault.Line}.Faultf("%s", fault.Cause)
	}
	return err
}

func (r *ontologyReader) readListedCatalog(v value) {
	if path := v.path(); path != "" {
		catalog, err := rdfsyntax.ReadCatalog(path)
		v.checkRead(path, err)
		r.catalogs = append(r.catalogs, catalog)
	}
}

// Package bootstrap writes a configuration, an ontology and mappings for databases that exist.
//
// Tables are mapped by the schema-driven patterns of Calvanese and others, or by the W3C Direct
// Mapping. Collections and files are mapped from a sample. The same databases give
// the same files, and no file or error holds a password.
package bootstrap

import (
	"cmp"
	"context"
	"fmt"

	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/model/sqlerr"
	"github.com/risgw/risgw/internal/syntax/rdfsyntax/scan"
)

// The defaults of Options.
const (
	DefaultBase   = "http://example.org/"
	DefaultSample = 10_000
)

// Options say what to map, and how.
type Options struct {
	Sources []string // each as NAME=URL
	Base    string   // the namespace of every generated IRI
	Direct  bool     // the W3C Direct Mapping, instead of the patterns
	Cluster int      // a column with up to this many values gives a subclass for each
	Out     string   // the folder of the files, to which the paths of sources are made relative
	Sample  int      // how many documents of a collection are read
}

// Project is what Run makes.
type Project struct {
	Files map[string]string // by relative path, with slashes
	// Notes tell of what was guessed or left out.
	Notes []string
	// Secrets are the environment variables that stand for passwords in the configuration.
	Secrets           []string
	Classes, Mappings int
	Columns           int    // that an update adds to mappings that exist
	Example           string // a query to try; empty if nothing was mapped
}

// A builder gathers one project.
type builder struct {
	Options
	vocabulary
	sources             []*origin
	mappingNames, stems names
	targets             map[string][]*target // by the names under which a field may refer to them
	offered             []*target
	notes               []string
	example             string

	spellsAsSource bool

	record     *record
	pending    []*recorded // named since the last mapping was added
	isUnwanted bool        // one of them belongs to a class whose mapping has been deleted
	existing   *existing   // nil unless a project is updated
}

// An origin is a source with all that is known about it.
type origin struct {
	config.Source
	written  string // the URL, with variables for its secrets
	mappings []*mapping

	database    database
	tables      []*table
	store       *store
	collections []*collection
	file        *sampledFile
}

// Run reads the sources and returns the files that describe them.
func Run(ctx context.Context, opts Options) (*Project, error) {
	opts.Base = cmp.Or(opts.Base, DefaultBase)
	if !scan.IsAbsoluteIRI(opts.Base) {
		return nil, invalid("the base %q is not an absolute IRI", opts.Base).WithHint("Write one such as %s.", DefaultBase)
	}
	b := newBuilder(opts)
	secrets, err := b.parseSources()
	if err != nil {
		return nil, err
	}
	if err := b.splitWorkbooks(ctx); err != nil {
		return nil, err
	}
	if err := b.mapSources(ctx); err != nil {
		return nil, err
	}
	project := &Project{Notes: b.notes, Secrets: secrets, Classes: len(b.classes), Example: b.example}
	for _, o := range b.sources {
		for _, m := range o.mappings {
			if !m.isCommentedOut {
				project.Mappings++
			}
		}
	}
	project.Files, err = b.files()
	return project, err
}

func newBuilder(opts Options) *builder {
	opts.Sample = cmp.Or(opts.Sample, DefaultSample)
	return &builder{Options: opts, vocabulary: newVocabulary(), mappingNames: names{}, stems: names{}, targets: map[string][]*target{}, record: newRecord()}
}

// mapSources reads the sources and gives each its mappings.
func (b *builder) mapSources(ctx context.Context) error {
	defer b.close()
	for _, o := range b.sources {
		if err := b.read(ctx, o); err != nil {
			return err
		}
	}
	if b.Direct {
		b.mapDirectly()
	} else {
		b.mapByPatterns(ctx)
	}
	// A look at the data that fails is only noted, so an interruption shows here.
	return ctx.Err()
}

func (b *builder) read(ctx context.Context, o *origin) (err error) {
	open := databases[o.Kind]
	switch {
	case open != nil:
		if o.database, err = open(o.Name, o.URL); err == nil {
			o.tables, err = readTables(ctx, o.database)
		}
	case o.Kind == config.File:
		return b.readFile(ctx, o)
	case o.Kind != config.MongoDB:
		return invalid("source %q is of the kind %s, which has no schema to start from", o.Name, o.Kind).
			WithHint("Bootstrap the databases, then add this source and its mappings to risgw.yaml.")
	case b.Direct:
		return invalid("source %q holds documents, and the Direct Mapping is defined for tables", o.Name).WithHint("Leave out --direct.")
	default:
		if o.store, err = openStore(o.Name, o.URL); err == nil {
			o.collections, err = o.store.sample(ctx, b.Sample)
		}
	}
	if err == nil && len(o.tables)+len(o.collections) == 0 {
		b.note("%s: there is no table or collection that this user may read", o.Name)
	}
	return err
}

// mapByPatterns goes over the sources several times, as a field may refer to an entity of any of them.
func (b *builder) mapByPatterns(ctx context.Context) {
	for _, o := range b.sources {
		b.findTableEntities(o)
		b.findDocumentEntities(o)
		b.findFileEntity(ctx, o)
	}
	for _, o := range b.sources {
		b.guessColumnLinks(ctx, o)
		b.guessFieldLinks(ctx, o)
		b.guessFileLinks(ctx, o)
	}
	b.findOneToOne(ctx)
	b.chooseSpelling()
	b.recordEntities()
	b.record.Cluster = b.Cluster
	// What only adds to another class comes last, so that the class's own columns get the plain names.
	for _, isAligned := range []bool{false, true} {
		for _, o := range b.sources {
			b.mapTables(ctx, o, isAligned)
			b.mapCollections(o, isAligned)
			if !isAligned {
				b.mapFile(o)
			}
		}
	}
}

func (b *builder) close() {
	for _, o := range b.sources {
		if o.database != nil {
			o.database.Close()
		}
		if o.store != nil {
			o.store.Close()
		}
	}
}

func (b *builder) note(format string, args ...any) {
	b.notes = append(b.notes, oneLine(fmt.Sprintf(format, args...)))
}

func invalid(format string, args ...any) *sqlerr.Error {
	return sqlerr.New(sqlerr.InvalidParameterValue, format, args...)
}

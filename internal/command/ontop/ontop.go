// Package ontop turns the files of an Ontop deployment into a configuration that keeps its IRIs and its answers.
//
// The configuration names those files where they are. Nothing is connected to, and no password is written or shown.
package ontop

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/syntax/obda"
	"github.com/risgw/risgw/internal/syntax/textfile"
)

// ConfigName is the name of the file that an import writes.
const ConfigName = "risgw.yaml"

// Options are those of "ontop endpoint". Only Mapping is needed, with Properties or URL.
type Options struct {
	Properties, Mapping, Ontology, Catalog, Lenses, Constraints, Facts, Portal string

	URL, User string // in place of those in the properties
	Origins   []string
	Out       string // the folder that the configuration is for
}

// Project is the outcome of an import.
type Project struct {
	Config            string
	Mappings, Queries int
	// Secret is the environment variable that must hold the database's password. It is empty if there is none.
	Secret string
	// Notes name the settings that were not carried over.
	Notes       []string
	Differences []Difference
}

// document is risgw.yaml, in the order in which it is written.
type document struct {
	Prefixes     map[string]string `yaml:"prefixes,omitempty"`
	Sources      map[string]string `yaml:"sources"`
	Ontology     []any             `yaml:"ontology,omitempty"`
	Facts        string            `yaml:"facts,omitempty"`
	Reasoning    string            `yaml:"reasoning,omitempty"`
	Existentials bool              `yaml:"existentials"`
	SameAs       bool              `yaml:"same_as,omitempty"`
	Mappings     []mappingFile     `yaml:"mappings"`
	Tables       map[string]bool   `yaml:"tables"`
	HTTP         httpKeys          `yaml:"http,omitempty"`
	Limits       map[string]string `yaml:"limits,omitempty"`
	Queries      []savedQuery      `yaml:"queries,omitempty"`
}

type mappingFile struct {
	File        string `yaml:"file"`
	Source      string `yaml:"source"`
	Spelling    string `yaml:"spelling"`
	Base        string `yaml:"base,omitempty"`
	Lenses      string `yaml:"lenses,omitempty"`
	Constraints string `yaml:"constraints,omitempty"`
}

type httpKeys struct {
	Origins      []string `yaml:"origins,omitempty"`
	CacheControl string   `yaml:"cache_control,omitempty"`
}

const sourceName = "db"

// Import reads a deployment. It fails unless the configuration and every file that it names can be read.
func Import(opts Options) (*Project, error) {
	settings, err := readSettings(opts.Properties)
	if err != nil {
		return nil, err
	}
	db, err := databaseOf(settings, opts)
	if err != nil {
		return nil, err
	}
	doc, err := describe(opts, settings)
	if err != nil {
		return nil, err
	}
	doc.Sources = map[string]string{sourceName: db.url("")}
	cfg, err := doc.check(opts.Out)
	if err != nil {
		return nil, err
	}
	p := &Project{Mappings: len(cfg.Mappings), Queries: len(cfg.Queries), Differences: differences(cfg, settings), Notes: db.notes}
	if db.hasPassword {
		p.Secret = "DB_PASSWORD"
		doc.Sources[sourceName] = db.url("${" + p.Secret + "}")
	}
	if unused := settings.unused(); len(unused) > 0 {
		p.Notes = append(p.Notes, "these properties were not carried over: "+strings.Join(unused, ", "))
	}
	for _, warning := range cfg.Warnings {
		p.Notes = append(p.Notes, warning.Error())
	}
	p.Config, err = doc.text()
	return p, err
}

// describe returns all of the configuration but its source.
func describe(opts Options, settings *settings) (*document, error) {
	doc := &document{
		Existentials: settings.isSet("ontop.existentialReasoning"), SameAs: settings.isSet("ontop.sameAs"),
		Facts: opts.relative(opts.Facts), Tables: map[string]bool{"only_mapped": true},
		HTTP: httpKeys{Origins: opts.Origins, CacheControl: settings.take("ontop.http.cacheControl")},
		Mappings: []mappingFile{{
			File: opts.relative(opts.Mapping), Source: sourceName, Spelling: "source", Base: settings.take("mapping.baseIri"),
			Lenses: opts.relative(opts.Lenses), Constraints: opts.relative(opts.Constraints),
		}},
	}
	for i, origin := range doc.HTTP.Origins {
		doc.HTTP.Origins[i] = strings.TrimSpace(origin)
	}
	if opts.Ontology != "" {
		doc.Ontology = []any{opts.relative(opts.Ontology)}
	}
	if opts.Catalog != "" {
		doc.Ontology = append(doc.Ontology, map[string]string{"catalog": opts.relative(opts.Catalog)})
	}
	if seconds := settings.take("ontop.query.defaultTimeout"); strings.TrimLeft(seconds, "0") != "" && seconds[0] != '-' {
		doc.Limits = map[string]string{"statement_time": seconds + "s"}
	}
	var err error
	if opts.Portal != "" {
		if doc.Queries, err = readPortal(opts.Portal); err != nil {
			return nil, err
		}
	}
	// A file that cannot be read is reported when the configuration is.
	if text, err := textfile.Read(opts.Mapping); err == nil && strings.EqualFold(filepath.Ext(opts.Mapping), ".obda") {
		doc.Prefixes = obda.Prefixes(text)
		maps.DeleteFunc(doc.Prefixes, func(prefix, namespace string) bool { return rdf.BuiltinPrefixes()[prefix] == namespace })
	}
	return doc, nil
}

// relative returns a path as the configuration must name it.
func (o Options) relative(path string) string {
	if path == "" {
		return ""
	}
	resolved := func(path string) string {
		path, _ = filepath.Abs(path)
		target, _ := filepath.EvalSymlinks(path)
		return cmp.Or(target, path)
	}
	file := filepath.Join(resolved(filepath.Dir(path)), filepath.Base(path))
	relative, _ := filepath.Rel(resolved(o.Out), file)
	return filepath.ToSlash(cmp.Or(relative, file))
}

// check reads the configuration as if it were in a folder. Mappings may state
// RDFS's axioms in Ontop, which draws nothing from them. Here that takes "reasoning: none".
func (d *document) check(folder string) (*config.Config, error) {
	parse := func() (*config.Config, error) {
		text, err := d.text()
		if err != nil {
			return nil, err
		}
		return config.Parse(text, filepath.Join(folder, ConfigName))
	}
	cfg, err := parse()
	if err == nil || len(d.Ontology) > 0 {
		return cfg, err
	}
	d.Reasoning = string(config.NoReasoning)
	return parse()
}

func (d *document) text() (string, error) {
	text := bytes.NewBufferString("# Written by \"risgw import ontop\". The files that it names are Ontop's own, and are read where they are.\n")
	encoder := yaml.NewEncoder(text)
	encoder.SetIndent(2)
	if err := errors.Join(encoder.Encode(d), encoder.Close()); err != nil {
		return "", fmt.Errorf("the configuration cannot be written: %w", err)
	}
	return text.String(), nil
}

func sortedKeys[V any](m map[string]V) []string { return slices.Sorted(maps.Keys(m)) }

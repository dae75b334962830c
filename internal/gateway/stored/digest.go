package stored

import (
	"crypto/rand"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"path/filepath"
	"regexp"
	"slices"

	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/gateway/prepare"
)

// This file sums up what decides the rows of a copy, so that it outlives a reload or a restart that changes none of it.

// incidental matches, in JSON, where an entry stands in its file and how often it is copied.
var incidental = regexp.MustCompile(`"File":"(?:[^"\\]|\\.)*",|"(?:Line|Refresh)":\d+`)

func digest(parts ...any) string {
	text, err := json.Marshal(parts)
	if err != nil {
		text = []byte(rand.Text()) // The copy is then built again, which is always right.
	}
	sum := sha256.Sum256(incidental.ReplaceAll(text, nil))
	return fmt.Sprintf("%x", sum[:12])
}

var password = regexp.MustCompile(`(?i)(://[^/:@]*):[^/]*@|([?&;][^=&]*(?:password|secret|token)[^=&]*=)[^&]*`)

// sourceOf leaves out the password: a new one changes no row, and clients can see a digest in the engine's catalog.
func sourceOf(cfg *config.Config, name string) config.Source {
	at := slices.IndexFunc(cfg.Sources, func(s config.Source) bool { return s.Name == name })
	if at < 0 {
		return config.Source{}
	}
	s := cfg.Sources[at]
	s.URL = password.ReplaceAllString(s.URL, "$1$2")
	if path, err := filepath.Abs(s.Path); err == nil && s.Path != "" {
		s.Path = path
	}
	return s
}

func sourcesOf(cfg *config.Config) (sources []config.Source) {
	for _, s := range cfg.Sources {
		sources = append(sources, sourceOf(cfg, s.Name))
	}
	return sources
}

// reasoningOf covers all that decides the tables, but for the mappings.
func reasoningOf(cfg *config.Config) string {
	triples := sha256.New()
	for _, document := range slices.Concat(cfg.Ontology, cfg.Facts) {
		for q := range document.All() {
			fmt.Fprintln(triples, q.S, q.P, q.O, q.G)
		}
	}
	return digest(cfg.Prefixes, cfg.Reasoning, cfg.SameAs, cfg.Rules, cfg.Tables, cfg.NoExistentials, triples.Sum(nil))
}

// viewDefinition covers the views and mappings that a view reads.
func viewDefinition(system *prepare.System, name string) (definition []any) {
	cfg := system.Config()
	views, mappings := system.ViewInputs(name)
	for _, view := range views {
		definition = append(definition, view.Name, view.Query, view.SQL, view.Key)
	}
	for _, m := range mappings {
		definition = append(definition, m.Mapping, sourceOf(cfg, m.Source))
	}
	return definition
}

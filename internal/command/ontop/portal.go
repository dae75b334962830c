package ontop

import (
	"cmp"
	"errors"
	"fmt"
	"strings"

	"github.com/pelletier/go-toml/v2"

	"github.com/risgw/risgw/internal/syntax/textfile"
)

type savedQuery struct {
	Name    string `yaml:"name"`
	Comment string `yaml:"comment,omitempty"`
	SPARQL  string `yaml:"sparql"`
}

// portal is the file of queries that Ontop shows as groups of tabs.
type portal struct {
	TabGroups []struct {
		Name string
		Tabs []struct{ Name, Query string }
	}
}

// The parser of TOML recurses at each bracket, so their number is bounded. That is enough for thousands of queries.
const mostBrackets = 100_000

func readPortal(path string) ([]savedQuery, error) {
	text, err := textfile.Read(path)
	if err != nil {
		return nil, err
	}
	queries, err := parsePortal(text)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return queries, nil
}

// parsePortal gives each query the name of its tab, numbered if another has it, and its group as a comment.
func parsePortal(text string) (queries []savedQuery, err error) {
	if strings.Count(text, "[")+strings.Count(text, "{") > mostBrackets {
		return nil, textfile.Errorf(0, "the file has more brackets than the limit of %d", mostBrackets)
	}
	var p portal
	if err := toml.Unmarshal([]byte(text), &p); err != nil {
		line := 0
		if fault, ok := errors.AsType[*toml.DecodeError](err); ok {
			line, _ = fault.Position()
		}
		return nil, textfile.Errorf(line, "the TOML is not valid: %s", strings.TrimPrefix(err.Error(), "toml: "))
	}
	taken := map[string]bool{}
	for _, group := range p.TabGroups {
		for _, tab := range group.Tabs {
			stem := cmp.Or(strings.TrimSpace(tab.Name), "Query")
			name := stem
			for n := 2; taken[name]; n++ {
				name = fmt.Sprintf("%s (%d)", stem, n)
			}
			if query := strings.TrimSpace(tab.Query); query != "" {
				taken[name], queries = true, append(queries, savedQuery{name, strings.TrimSpace(group.Name), query + "\n"})
			}
		}
	}
	return queries, nil
}

package demo

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"sync"

	"go.yaml.in/yaml/v3"

	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/front/workbench"
)

const mappingsFile = "mappings.yaml"

// editable leaves out risgw.yaml, through which an edit could reach other servers and the environment.
var editable = []string{mappingsFile, "ontology.ttl", "characters.ttl"}

// An editor changes the demo's copies of its files.
type editor struct {
	folder string

	mu     sync.Mutex
	reload func(context.Context) error // nil until the server is ready
	texts  map[string]string           // as they are served
}

func newEditor(folder string) *editor {
	e := &editor{folder: folder, texts: map[string]string{}}
	for _, name := range editable {
		e.texts[name] = original(name)
	}
	return e
}

func (e *editor) serve(reload func(context.Context) error) {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.reload = reload
}

func original(name string) string {
	text, _ := embedded.ReadFile("starwars/" + name)
	return string(text)
}

func (e *editor) list() []workbench.File {
	e.mu.Lock()
	defer e.mu.Unlock()
	var list []workbench.File
	for _, name := range editable {
		list = append(list, workbench.File{Name: name, Text: e.texts[name], Original: original(name)})
	}
	return list
}

func (e *editor) save(ctx context.Context, changed []workbench.File) error {
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.reload == nil {
		return errors.New("the demo is still starting")
	}
	texts := maps.Clone(e.texts)
	var conflicts []error
	for _, file := range changed {
		if !slices.Contains(editable, file.Name) {
			return fmt.Errorf("the demo has no file %q to edit", file.Name)
		}
		if served := e.texts[file.Name]; file.Base != nil && *file.Base != served && file.Text != served {
			conflicts = append(conflicts, workbench.Conflict(file.Name))
		}
		texts[file.Name] = file.Text
	}
	if conflicts != nil {
		return errors.Join(conflicts...)
	}
	if err := refuseIncludes(texts[mappingsFile]); err != nil {
		return err
	}
	err := e.write(texts)
	if err == nil {
		err = e.reload(ctx)
	}
	if err != nil {
		return errors.Join(err, e.write(e.texts))
	}
	e.texts = texts
	return nil
}

func (e *editor) write(texts map[string]string) error {
	for name, text := range texts {
		if err := os.WriteFile(filepath.Join(e.folder, name), []byte(text), 0o600); err != nil {
			return err
		}
	}
	return nil
}

var yamlError = regexp.MustCompile(`(?s)^(?:yaml: )?(?:line (\d+): )?(.*)$`)

// refuseIncludes keeps the mappings from naming a file, whose content a fault would show.
func refuseIncludes(mappings string) error {
	var document yaml.Node
	if err := yaml.Unmarshal([]byte(mappings), &document); err != nil {
		match := yamlError.FindStringSubmatch(err.Error())
		line, _ := strconv.Atoi(match[1])
		return config.Position{File: mappingsFile, Line: line}.Faultf("%s", match[2])
	}
	if key := findKey(&document, "file"); key != nil {
		return config.Position{File: mappingsFile, Line: key.Line}.Faultf(`the demo's mappings cannot have the key "file"`).
			WithHint("To read mappings from other files, use risgw serve.")
	}
	return nil
}

// findKey looks at every depth, since a merge can lift a key from anywhere.
func findKey(node *yaml.Node, name string) *yaml.Node {
	for i, child := range node.Content {
		isKey := node.Kind == yaml.MappingNode && i%2 == 0
		if isKey && (child.Value == name || child.Alias != nil && child.Alias.Value == name) {
			return child
		}
		if found := findKey(child, name); found != nil {
			return found
		}
	}
	return nil
}

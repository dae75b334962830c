// Package layers_test holds the imports of the product's packages to one direction.
package layers_test

import (
	"go/parser"
	"go/token"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/risgw/risgw/internal/test/testenv"
)

const module = "github.com/risgw/risgw/"

// layers lists the folders from the top down. A package belongs to the longest that it is in,
// and may import that folder and those in later lines. Folders in one line do not know each other.
var layers = [][]string{
	{"cmd/risbench"},
	{"internal/test"},
	{"cmd/risgw"},
	{"internal/command"},
	{"internal/front"},
	{"internal/gateway", "wire"},
	{"internal/gateway/stored"},
	{"internal/gateway/prepare"},
	{"internal/gateway/access", "sql"},
	{"federation"},
	{"internal/sources"},
	{"federation/source"},
	{"sparql2sql", "internal/embedded"},
	{"rewrite", "sparql2sql/optimize"},
	{"catalog", "sparql2sql/plan"},
	{"internal/config"},
	{"internal/syntax"},
	{"internal/model", "internal/metrics"},
}

// layerOf returns the folder that a package belongs to, and its line.
func layerOf(pkg string) (folder string, line int) {
	for i, folders := range layers {
		for _, candidate := range folders {
			if strings.HasPrefix(pkg+"/", candidate+"/") && len(candidate) > len(folder) {
				folder, line = candidate, i
			}
		}
	}
	return folder, line
}

func mayImport(from, to string) bool {
	own, ownLine := layerOf(from)
	other, otherLine := layerOf(to)
	return own != "" && other != "" && (own == other || ownLine < otherLine)
}

func TestImportsRunOneWay(t *testing.T) {
	root, checked := testenv.Root(t), 0
	err := filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
		if err != nil {
			return err
		}
		if entry.IsDir() && slices.Contains([]string{".git", "node_modules", "testdata"}, entry.Name()) {
			return filepath.SkipDir
		}
		if !strings.HasSuffix(path, ".go") || strings.HasSuffix(path, "_test.go") {
			return nil
		}
		file, err := parser.ParseFile(token.NewFileSet(), path, nil, parser.ImportsOnly)
		if err != nil {
			return err
		}
		name := filepath.ToSlash(strings.TrimPrefix(path, root+string(filepath.Separator)))
		for _, spec := range file.Imports {
			imported, isOwn := strings.CutPrefix(strings.Trim(spec.Path.Value, `"`), module)
			if !isOwn {
				continue
			}
			checked++
			if !mayImport(name, imported) {
				t.Errorf("%s imports %s, which is not in a layer below it", name, imported)
			}
		}
		return nil
	})
	if err != nil || checked == 0 {
		t.Fatalf("checked %d imports: %v", checked, err)
	}
}

func TestAnImportAgainstTheLayersIsCaught(t *testing.T) {
	for _, pair := range [][2]string{
		{"internal/model/rdf", "catalog"}, {"internal/metrics", "internal/model/sqlerr"}, {"wire", "internal/gateway"},
		{"internal/gateway/prepare", "internal/gateway"}, {"cmd/risgw", "internal/test/testenv"}, {"internal/unlisted", "internal/model/rdf"},
	} {
		if mayImport(pair[0], pair[1]) {
			t.Errorf("%s may import %s", pair[0], pair[1])
		}
	}
}

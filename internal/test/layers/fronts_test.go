package layers_test

import (
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"path/filepath"
	"strings"
	"testing"

	"github.com/risgw/risgw/internal/test/testenv"
)

// Gateway.System knows no role and no audit log. It is for commands, and a front that called it would show any user everything.
func TestNoFrontTakesTheWholeSystem(t *testing.T) {
	files, allowed := token.NewFileSet(), 0
	err := filepath.WalkDir(filepath.Join(testenv.Root(t), "internal", "front"), func(path string, entry fs.DirEntry, err error) error {
		if err == nil && entry.Name() == "node_modules" {
			return filepath.SkipDir
		}
		if err != nil || !strings.HasSuffix(path, ".go") || strings.HasSuffix(path, "_test.go") {
			return err
		}
		file, err := parser.ParseFile(files, path, nil, 0)
		if err != nil {
			return err
		}
		ast.Inspect(file, func(node ast.Node) bool {
			if method, ok := node.(*ast.SelectorExpr); ok && isGateway(method.X) {
				switch method.Sel.Name {
				case "System":
					t.Errorf("%s: use SystemFor", files.Position(method.Pos()))
				case "SystemFor":
					allowed++
				}
			}
			return true
		})
		return nil
	})
	if err != nil || allowed == 0 {
		t.Fatalf("found %d uses of SystemFor: %v", allowed, err)
	}
}

// isGateway goes by the names that fronts give a *gateway.Gateway. The package of that name is an identifier, and no field.
func isGateway(e ast.Expr) bool {
	switch e := e.(type) {
	case *ast.Ident:
		return e.Name == "g"
	case *ast.SelectorExpr:
		return strings.EqualFold(e.Sel.Name, "gateway")
	case *ast.CallExpr:
		return isGateway(e.Fun)
	}
	return false
}
